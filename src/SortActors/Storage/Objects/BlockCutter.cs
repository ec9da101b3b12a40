using HistoSort.Records.Objects;

namespace HistoSort.Storage.Objects;

/// <summary>Gathers records into blocks, which are sorted one at a time.</summary>
/// <param name="options">How long they are.</param>
/// <param name="earlier">The lengths that an earlier read of the same records gave them, which this one repeats.</param>
internal sealed class BlockCutter<T>(ReadOptions<T> options, IReadOnlyList<int>? earlier = null)
{
    // Measuring a record means encoding it, so of small records only a few are measured.
    private const int SmallRecord = 1024;
    private const int SmallRecordsPerMeasure = 7;
    private const int FirstLength = 256;

    private readonly RecordFrames<T>? _frames = options.Codec is null ? null : new(options.Codec);
    private T[] _records = [];
    private int _count;
    private int _lastLength = FirstLength;
    private int _size;
    private int _unmeasured;

    public bool IsEmpty => _count == 0;

    /// <summary>About the size of the block in progress; 0 without a codec.</summary>
    public long Bytes { get; private set; }

    /// <summary>Those of the blocks taken so far.</summary>
    public List<int> Lengths { get; } = [];

    public bool MayCutShort => earlier is null;

    public static IEnumerable<ArraySegment<T>> Cut(IEnumerable<T> records, ReadOptions<T> options, CancellationToken cancellation)
    {
        var cutter = new BlockCutter<T>(options);
        foreach (var record in records)
        {
            cancellation.ThrowIfCancellationRequested();
            if (cutter.Add(record))
            {
                yield return cutter.Take();
            }
        }

        if (!cutter.IsEmpty)
        {
            yield return cutter.Take();
        }
    }

    /// <summary>Returns whether the block is now full.</summary>
    public bool Add(T record)
    {
        if (_count == _records.Length)
        {
            Array.Resize(ref _records, Math.Min(options.BlockRecords, Math.Max(_lastLength, 2 * _count)));
        }

        _records[_count++] = record;
        if (_frames is not null && _unmeasured-- == 0)
        {
            _size = _frames.Encode(record).Length;
            _unmeasured = _size < SmallRecord ? SmallRecordsPerMeasure - 1 : 0;
        }

        Bytes += _size;
        return Lengths.Count < earlier?.Count
            ? _count == earlier[Lengths.Count]
            : _count == options.BlockRecords || Bytes >= options.BlockBytes;
    }

    /// <summary>Gives up the room that was made for a long block.</summary>
    public void Shrink()
    {
        Array.Resize(ref _records, _count);
        _lastLength = FirstLength;
    }

    public ArraySegment<T> Take()
    {
        var block = new ArraySegment<T>(_records, 0, _count);
        Lengths.Add(_count);
        (_records, _lastLength, _count, Bytes) = ([], _count, 0, 0);
        return block;
    }
}
