using System.Runtime.CompilerServices;
using HistoSort.Sorting.Memory;

namespace HistoSort.Sorting.Runs;

/// <summary>A frame that stands for several equal records.</summary>
/// <param name="Frame">Its place among the run's frames.</param>
/// <param name="End">The place after its last record, among the run's records.</param>
internal readonly record struct Repeat(int Frame, int End);

/// <summary>
/// A run-length encoded run. A search finds the ranks that it would find if every record were there. Its records have no size, and it
/// cannot be merged.
/// </summary>
/// <param name="frames">The frames.</param>
/// <param name="repeats">The <see cref="Repeat"/>s, in order. Any other frame is one record.</param>
/// <param name="records">The records that all frames stand for.</param>
/// <param name="keyBytes">The size of their keys.</param>
internal sealed unsafe class RepeatingRun(Run frames, Segment repeats, int records, long keyBytes) : Run(frames.Id)
{
    public override Cut End => new(records, frames.End.Offset, 0);

    public override long KeyBytes => keyBytes;

    public override IRunReader OpenReader() => new Reader(frames.OpenReader(), repeats);

    public override void Send(Cut from, Cut to, Stream destination) => throw new NotSupportedException("The run is only searched.");

    public override void Dispose()
    {
        frames.Dispose();
        repeats.Dispose();
    }

    /// <summary>A cut among a frame's records has that frame's offset.</summary>
    private sealed class Reader(IRunReader frames, Segment segment) : IRunReader
    {
        private readonly SegmentWindow _window = new(segment);
        private readonly int _count = (int)(segment.Length / sizeof(Repeat));

        private Repeat* Repeats => (Repeat*)_window.At(0, _count * sizeof(Repeat));

        public object KeyAt(int index) => frames.KeyAt(FrameOf(index));

        public object RecordAt(int index) => frames.RecordAt(FrameOf(index));

        public Cut CutAt(int index) => new(index, frames.CutAt(FrameOf(index)).Offset, 0);

        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        public Cut Seek(object key, bool afterEqual, Cut low, Cut high)
        {
            if (low.Index >= high.Index)
            {
                return low;
            }

            // The frame that the upper cut may lie in is searched too.
            var found = frames.Seek(
                key, afterEqual, low with { Index = FrameOf(low.Index) }, high with { Index = FrameOf(high.Index - 1) + 1 });
            var index = StartOf(found.Index);
            return index <= low.Index ? low : index >= high.Index ? high : new Cut(index, found.Offset, 0);
        }

        public void Dispose()
        {
            frames.Dispose();
            _window.Dispose();
        }

        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        private int FrameOf(int record)
        {
            var repeats = Repeats;
            var next = CountUpTo(repeats, record, byEnd: true);
            var frame = record - Saved(repeats, next);
            return next < _count ? Math.Min(frame, repeats[next].Frame) : frame;
        }

        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        private int StartOf(int frame)
        {
            var repeats = Repeats;
            return frame + Saved(repeats, CountUpTo(repeats, frame - 1, byEnd: false));
        }

        // The records of the first repeats that have no frame of their own.
        private static int Saved(Repeat* repeats, int count) => count == 0 ? 0 : repeats[count - 1].End - repeats[count - 1].Frame - 1;

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        private int CountUpTo(Repeat* repeats, int most, bool byEnd)
        {
            var count = 0;
            for (var left = _count; left > 0; left /= 2)
            {
                // Which half it is cannot be predicted, so it is chosen without a branch.
                var middle = repeats[count + (left / 2)];
                count += (left - (left / 2)) & ~((most - (byEnd ? middle.End : middle.Frame)) >> 31);
            }

            return count;
        }
    }
}
