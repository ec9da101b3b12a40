using HistoSort.Records.Objects;

namespace HistoSort.Storage.Objects;

/// <summary>Gathers records into blocks, which are sorted one at a time.</summary>
internal sealed class BlockCutter<T>(ReadOptions<T> options)
{
    // Measuring a record means encoding it, so of small records only a few are measured.
    private const int SmallRecord = 1024;
    private const int SmallRecordsPerMeasure = 7;
    private const int FirstLength = 256;

    private readonly RecordFrames<T>? _frames = options.Codec is null ? null : new(options.Codec);
    private T[] _records = [];
    private int _count;
    private int _lastLength = FirstLength;
    private long _bytes;
    private int _size;
    private int _unmeasured;

    public bool IsEmpty => _count == 0;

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

        return _count == options.BlockRecords || (_bytes += _size) >= options.BlockBytes;
    }

    public ArraySegment<T> Take()
    {
        var block = new ArraySegment<T>(_records, 0, _count);
        (_records, _lastLength, _count, _bytes) = ([], _count, 0, 0);
        return block;
    }
}
