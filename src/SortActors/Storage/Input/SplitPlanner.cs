using HistoSort.Records;
using HistoSort.Sorting.Memory;

namespace HistoSort.Storage.Input;

/// <summary>How the planner cuts.</summary>
/// <param name="SplitBytes">The size of a split.</param>
/// <param name="Exact">Boundaries come from reading the file in order, never from a guess.</param>
/// <param name="WholeFiles">A file that can be read only in order is one split, since the nodes read it themselves.</param>
internal readonly record struct SplitOptions(long SplitBytes, bool Exact, bool WholeFiles)
{
    /// <summary>Each input is one split, even a pipe. The caller reads it before it asks for the next.</summary>
    public bool WholeInputs { get; init; }

    /// <summary>As <see cref="WholeFiles"/>, for objects alone.</summary>
    public bool WholeObjects { get; init; }

    /// <summary>A container's section past this size would leave processors idle, so the planner reads it into blocks.</summary>
    public long? LargestSection { get; init; }
}

/// <summary>
/// The split step. A plain or BGZF file becomes byte ranges that end on records, a container its sections, and whatever
/// can be read only in order a series of held blocks.
/// </summary>
internal sealed class SplitPlanner(InputSet inputs, SplitOptions options, int blockBytes, StreamBlocks held)
{
    private readonly RecordFormat _format = inputs.Format;
    private readonly Dictionary<int, long> _placesBefore = [];
    private readonly List<ISplit> _splits = [];

    /// <summary>Some boundary was guessed and may be wrong.</summary>
    public bool HasGuessed { get; private set; }

    public ISplit this[int number]
    {
        get
        {
            lock (_splits)
            {
                return _splits[number];
            }
        }
    }

    public IEnumerable<PlannedSplit> Plan(CancellationToken cancellation)
    {
        for (var index = 0; index < inputs.Files.Count; index++)
        {
            var file = inputs.Files[index];
            var preamble = inputs.Preamble(file);
            var splits = _format is IContainerFormat container ? Sections(index, container, cancellation)
                : options.WholeInputs ? Whole(index, file.Source, preamble)
                : file.Seekable is { } source && !options.Exact ? Ranges(index, source, preamble)
                : file.Source is { SuitsNodes: true } whole && file.Seekable is null
                    && (whole.IsObject ? options.WholeObjects : options.WholeFiles)
                    ? Whole(index, whole, preamble)
                : Blocks(index, preamble, cancellation);
            foreach (var split in splits)
            {
                yield return split;
            }

            file.Dispose();
        }
    }

    /// <summary>Names the place that lies so many lines, or bytes, into a split. It may read the file up to there.</summary>
    public string Place(int number, long within)
    {
        var split = this[number];
        var file = inputs.Files[split.Input];
        bool known;
        long before;
        lock (_splits)
        {
            known = _placesBefore.TryGetValue(number, out before);
        }

        return Places.Name(
            _format, file.Name, within + (!known && split is ByteRange range ? CountBefore(file.Seekable!, range) : before));
    }

    private PlannedSplit Add(Func<int, ISplit> numbered, long size, long? placeBefore = null, bool repeatable = true)
    {
        lock (_splits)
        {
            var split = numbered(_splits.Count);
            _splits.Add(split);
            if (placeBefore is { } place)
            {
                _placesBefore[split.Number] = place;
            }

            return new PlannedSplit(split, size, Repeatable: repeatable);
        }
    }

    private IEnumerable<PlannedSplit> Sections(int index, IContainerFormat container, CancellationToken cancellation)
    {
        var path = inputs.Files[index].Source?.Path;
        return (path is null ? [] : container.Sections(path)).SelectMany((size, section) => size > options.LargestSection
            ? Blocks(index, () => container.OpenSection(path!, section), null, 0, 0, cancellation)
            : [Add(number => new FileSection(number, index, section), size)]);
    }

    private IEnumerable<PlannedSplit> Whole(int index, FileSource? source, int preamble)
    {
        var above = BlockReader.Measure(_format, inputs.Files[index].Peek(preamble));
        yield return Add(number => new WholeFile(number, index, preamble), source?.Size ?? 0, above, repeatable: source is not null);
    }

    private IEnumerable<PlannedSplit> Ranges(int index, SeekableContent source, long start)
    {
        // A quote that opened before the window shows only in enough text after it.
        var window = new byte[_format.GuessesMayFail && options.SplitBytes >= 1 << 20 ? 64 << 10 : 4 << 10];
        while (start < source.Size)
        {
            var end = options.SplitBytes < source.Size - start
                ? Boundary(source, start, start + options.SplitBytes - 1, window)
                : source.Size;
            HasGuessed |= end < source.Size && _format.GuessesMayFail;
            yield return Add(number => new ByteRange(number, index, source.PositionOf(start), end - start), end - start);
            start = end;
        }
    }

    private long Boundary(SeekableContent source, long start, long from, byte[] window)
    {
        // Past the limit the record is the processor's to refuse.
        for (var at = from; at < source.Size && at - from <= RecordFormat.MaxRecordBytes;)
        {
            var read = source.Read(at, window);
            if (_format.GuessBoundary(window.AsSpan(0, read), at - start) is > 0 and var boundary)
            {
                return at + boundary;
            }

            at += read;
            window = window.Length < 1 << 20 ? new byte[4 * window.Length] : window;
        }

        return source.Size;
    }

    private IEnumerable<PlannedSplit> Blocks(int index, int preamble, CancellationToken cancellation)
    {
        var file = inputs.Files[index];
        var above = BlockReader.Measure(_format, file.Peek(preamble));
        return Blocks(index, () => file.Take(preamble), file.Seekable, preamble, above, cancellation);
    }

    /// <summary>Reads content that starts at an offset, below so many lines. Without a source to seek in, its blocks are held.</summary>
    private IEnumerable<PlannedSplit> Blocks(
        int index, Func<Stream> open, SeekableContent? source, long offset, long above, CancellationToken cancellation)
    {
        using var content = open();
        using var reader = new BlockReader(_format, (int)Math.Min(options.SplitBytes, blockBytes));
        reader.Start(content);
        while (NextBlock(reader, inputs.Files[index], above, cancellation))
        {
            var length = source is null ? reader.Length : reader.SourceLength;
            var (start, canReread) = (offset, _format is IContainerFormat);
            var planned = Add(
                number => source is not null
                    ? new ByteRange(number, index, source.PositionOf(offset), length)
                    : new StreamBlock(number, index, length),
                length,
                above + reader.PlaceOf(0),
                source is not null || canReread || held.AreRepeatable);
            if (source is null)
            {
                held.Keep(planned.Split.Number, reader, canReread ? () => Reread(open, start, length) : null);
            }

            offset += length;
            yield return planned;
        }
    }

    private static NativeBuffer Reread(Func<Stream> open, long offset, int length)
    {
        var block = new NativeBuffer(length);
        try
        {
            using var content = open();
            for (; offset > 0; offset -= length)
            {
                content.ReadExactly(block.Span[..(int)Math.Min(offset, length)]);
            }

            content.ReadExactly(block.Span);
            return block;
        }
        catch
        {
            block.Dispose();
            throw;
        }
    }

    private bool NextBlock(BlockReader reader, InputFile file, long above, CancellationToken cancellation)
    {
        try
        {
            return reader.MoveNext(cancellation);
        }
        catch (BadRecordException bad)
        {
            throw new SortException($"{Places.Name(_format, file.Name, above + reader.PlaceOf(0))}: {bad.Message}");
        }
    }

    private long CountBefore(SeekableContent source, ByteRange range)
    {
        var offset = source.OffsetOf(range.Offset);
        if (_format.CountLines([]) is null)
        {
            return offset;
        }

        // Each chunk's last four bytes start the next too, so that a line end which the cut divides counts once.
        const int Overlap = 4;
        var chunk = new byte[1 << 20];
        long lines = 0;
        for (long at = 0; at < offset; at += chunk.Length - Overlap)
        {
            var data = chunk.AsSpan(0, source.Read(at, chunk.AsSpan(0, (int)Math.Min(chunk.Length, offset - at))));
            lines += BlockReader.Measure(_format, data) - (at == 0
                ? 0
                : BlockReader.Measure(_format, data[..Math.Min(Overlap, data.Length)]));
        }

        return lines;
    }
}
