using System.Buffers;
using System.IO.Hashing;
using HistoSort.Records;
using HistoSort.Sorting.Memory;

namespace HistoSort.Tools.Verification;

/// <summary>
/// Takes counted records apart, and holds their counts to the inputs in constant memory: each key's hash times its count must add up
/// to the sum of the hashes of all the inputs' keys.
/// </summary>
internal sealed class CountCheck(RecordFormat format, CountColumn column) : IDisposable
{
    private readonly ArrayBufferWriter<byte> _written = new();
    private readonly NativeBuffer _record = new(256);
    private readonly RecordBatch _batch = new(1, 256);
    private UInt128 _balance;
    private int _length;

    /// <summary>That of the latest record.</summary>
    public long Count { get; private set; }

    /// <summary>The latest record, without its count.</summary>
    public ReadOnlySpan<byte> Last => _record.Span[.._length];

    /// <summary>The latest record has the bytes of the one before.</summary>
    public bool IsRepeat { get; private set; }

    /// <summary>A key may come several times, so the output is checked as the records that its counts stand for.</summary>
    public bool SeparatesTies => column.SeparatesTies;

    public bool CountsMatch => _balance == 0;

    public ReadOnlySpan<byte> Header => column.Output.Header.Span;

    /// <summary>Takes an output record and leaves it without its count. The spans are valid until the next call.</summary>
    /// <returns>False if it has no count.</returns>
    public bool TryRead(scoped ref ReadOnlySpan<byte> record, out ReadOnlySpan<byte> key)
    {
        _written.ResetWrittenCount();
        var count = column.Remove(record, _written);
        key = default;
        if (count == 0)
        {
            return false;
        }

        (Count, IsRepeat, _length) = (count, Last.SequenceEqual(_written.WrittenSpan), _written.WrittenCount);
        _record.Grow(_written.WrittenCount);
        _written.WrittenSpan.CopyTo(_record.Span);
        record = _record.Span[.._written.WrittenCount];
        _batch.Reset(_record);
        format.Parse(record, _batch);
        var body = _batch.Bodies[0];
        key = _batch.Bytes.Span.Slice(body.Offset, format.Shape.KeyLength(body.RecordStart, body.Length));
        _balance += XxHash128.HashToUInt128(key) * (ulong)count;
        return true;
    }

    /// <summary>Takes the key of a record in the inputs.</summary>
    public void Expect(ReadOnlySpan<byte> key) => _balance -= XxHash128.HashToUInt128(key);

    /// <summary>A record in the form that is compared. Adding a count may pad a record, so both sides get one.</summary>
    public ReadOnlySpan<byte> Comparable(ReadOnlySpan<byte> record)
    {
        _written.ResetWrittenCount();
        column.Write(record, 1, _written);
        return _written.WrittenSpan;
    }

    public void Dispose()
    {
        _record.Dispose();
        _batch.Dispose();
    }
}
