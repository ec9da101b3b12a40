using System.IO.Hashing;
using HistoSort.Records.Objects.Keys;
using HistoSort.Sorting.Memory;

namespace HistoSort.Records.Objects;

/// <summary>
/// A checksum of records in their order, which tells whether two reads of a shard gave the same. It covers what the codec writes.
/// Without a codec it covers the keys, which is all that the place of a record depends on.
/// </summary>
internal sealed class RecordChecksum<T>(Ordering<T> order, IRecordCodec<T>? codec) : IDisposable
{
    private readonly RecordFrames<T>? _frames = codec is null ? null : new(codec);
    private readonly RecordBatch? _keys = codec is null && Array.TrueForAll(order.Keys, key => key.IsBinary) ? new(1, 0) : null;
    private (bool Exists, T Record) _previous;
    private ulong _value;

    /// <summary>With a codec it can be set, by one who has encoded the next records anyway.</summary>
    public ulong Value { get => _frames?.Checksum ?? _value; set => _frames!.Checksum = value; }

    public void Add(T record)
    {
        if (_frames is not null)
        {
            _frames.Encode(record);
        }
        else if (_keys is not null)
        {
            var length = SortKey<T>.Encode(order.Keys, record, _keys, 0);
            _value = XxHash3.HashToUInt64(_keys.KeySpace(length, length)[..length], (long)_value);
        }
        else
        {
            // A key that needs a comparer has no bytes, so the way that it compares with the one before stands for it.
            var sign = _previous.Exists ? Math.Sign(order.Comparison(_previous.Record, record)) : 0;
            (_value, _previous) = (XxHash3.HashToUInt64([(byte)sign], (long)_value), (true, record));
        }
    }

    public void Add(ArraySegment<T> block, CancellationToken cancellation)
    {
        foreach (var record in block)
        {
            cancellation.ThrowIfCancellationRequested();
            Add(record);
        }
    }

    public void Dispose() => _keys?.Dispose();
}

/// <summary>A codec that writes bytes which are no part of the record, and may differ between two copies of it.</summary>
internal interface IPaddedCodec
{
    /// <summary>The offsets of those bytes.</summary>
    int[] Padding { get; }
}
