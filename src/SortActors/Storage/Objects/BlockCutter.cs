using HistoSort.Records.Objects;

namespace HistoSort.Storage.Objects;

/// <summary>
/// The limits of a block: the records that are sorted at a time. They depend on the job alone, so a shard is cut the same way on any node.
/// </summary>
/// <param name="Records">The most records.</param>
/// <param name="Codec">Measures records, if there is one.</param>
/// <param name="Bytes">About the most bytes, as the codec has them.</param>
internal sealed record BlockLimits<T>(int Records, IRecordCodec<T>? Codec, int Bytes);

/// <summary>Gathers records into blocks.</summary>
internal sealed class BlockCutter<T>(BlockLimits<T> limits)
{
    // Measuring a record means encoding it, so of small records only a few are measured.
    private const int SmallRecord = 1024;
    private const int SmallRecordsPerMeasure = 7;
    private const int FirstLength = 256;

    private readonly RecordFrames<T>? _frames = limits.Codec is null ? null : new(limits.Codec);
    private T[] _records = [];
    private int _count;
    private int _lastLength = FirstLength;
    private long _bytes;
    private int _size;
    private int _unmeasured;

    public bool IsEmpty => _count == 0;

    public static IEnumerable<ArraySegment<T>> Cut(IEnumerable<T> records, BlockLimits<T> limits, CancellationToken cancellation)
    {
        var cutter = new BlockCutter<T>(limits);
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
            Array.Resize(ref _records, Math.Min(limits.Records, Math.Max(_lastLength, 2 * _count)));
        }

        _records[_count++] = record;
        if (_frames is not null && _unmeasured-- == 0)
        {
            _size = _frames.Encode(record).Length;
            _unmeasured = _size < SmallRecord ? SmallRecordsPerMeasure - 1 : 0;
        }

        return _count == limits.Records || (_bytes += _size) >= limits.Bytes;
    }

    public ArraySegment<T> Take()
    {
        var block = new ArraySegment<T>(_records, 0, _count);
        (_records, _lastLength, _count, _bytes) = ([], _count, 0, 0);
        return block;
    }
}
