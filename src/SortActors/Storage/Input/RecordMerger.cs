using HistoSort.Platform;
using HistoSort.Records;
using HistoSort.Sorting.Runs;
using HistoSort.Storage.Compression;

namespace HistoSort.Storage.Input;

/// <summary>Merges inputs that are sorted already, in constant memory. Of equal keys, those of an earlier input come first.</summary>
/// <param name="readers">The inputs.</param>
/// <param name="unique">Keeps only the first record of each key.</param>
/// <param name="inputs">What the readers read.</param>
internal sealed class RecordMerger(RecordReader[] readers, bool unique, InputSet inputs)
{
    public const int ChunkBytes = 256 << 10;

    // What an open container usually holds. It holds a descriptor too.
    private const long ContainerBytes = 4 << 20;
    private const int MostContainers = 100;

    // A cap below this does not stop a few inputs from being merged.
    private const long LeastMemory = 64 << 20;

    private byte[] _lastKey = new byte[256];
    private int _lastKeyLength = -1;

    // A binary heap of the readers that have a record, the smallest first.
    private int[] _heap = [];
    private int _live;

    /// <summary>Whether all inputs can be open at once. If not they are sorted, which gives the same bytes.</summary>
    public static bool Fits(InputSet inputs, long memory)
    {
        var containers = inputs.Format is IContainerFormat;
        long decoders = 0;
        foreach (var file in inputs.Files)
        {
            decoders += containers ? ContainerBytes : file.Source?.Codec.DecoderBytes() ?? 0;
        }

        return decoders <= Math.Max(LeastMemory, memory / 2)
            && !(containers && inputs.Files.Count > Math.Min(MostContainers, ProcessLimits.OpenFiles / 8 ?? MostContainers));
    }

    public (long Records, long Bytes) WriteTo(Stream output, WorkContext context)
    {
        _heap = [.. Enumerable.Range(0, readers.Length).Where(input => readers[input].MoveNext())];
        _live = _heap.Length;
        for (var at = (_live / 2) - 1; at >= 0; at--)
        {
            SiftDown(at);
        }

        var (chunk, filled, records, bytes) = (new byte[ChunkBytes], 0, 0L, 0L);

        // A container's file states that it is sorted, and its readers rely on that.
        var claimsOrder = inputs.Format is IContainerFormat;
        while (_live > 0)
        {
            var reader = readers[_heap[0]];
            if (claimsOrder && _lastKeyLength >= 0 && reader.Key.SequenceCompareTo(_lastKey.AsSpan(0, _lastKeyLength)) < 0)
            {
                throw new SortException(
                    $"{inputs.Files[_heap[0]].Name}: row {reader.Number} is out of order, and a merge needs sorted inputs; leave out -m");
            }

            var repeats = (unique || claimsOrder) && !IsNewKey(reader.Key);
            if (!(unique && repeats))
            {
                var record = reader.Record;
                if (record.Length > chunk.Length - filled)
                {
                    output.Write(chunk, 0, filled);
                    output.Write(record);
                    context.Advance(filled + record.Length);
                    filled = 0;
                }
                else
                {
                    record.CopyTo(chunk.AsSpan(filled));
                    filled += record.Length;
                }

                (records, bytes) = (records + 1, bytes + record.Length);
            }

            if (!reader.MoveNext())
            {
                _heap[0] = _heap[--_live];
            }

            SiftDown(0);
        }

        output.Write(chunk, 0, filled);
        return (records, bytes);
    }

    private bool IsNewKey(ReadOnlySpan<byte> key)
    {
        if (key.Length == _lastKeyLength && key.SequenceEqual(_lastKey.AsSpan(0, _lastKeyLength)))
        {
            return false;
        }

        _lastKey = key.Length > _lastKey.Length ? new byte[key.Length + (key.Length / 4)] : _lastKey;
        key.CopyTo(_lastKey);
        _lastKeyLength = key.Length;
        return true;
    }

    private void SiftDown(int at)
    {
        for (int child; (child = (2 * at) + 1) < _live; at = child)
        {
            child += child + 1 < _live && Precedes(_heap[child + 1], _heap[child]) ? 1 : 0;
            if (!Precedes(_heap[child], _heap[at]))
            {
                return;
            }

            (_heap[at], _heap[child]) = (_heap[child], _heap[at]);
        }
    }

    private bool Precedes(int a, int b) =>
        readers[a].Key.SequenceCompareTo(readers[b].Key) is var order && order != 0 ? order < 0 : a < b;
}
