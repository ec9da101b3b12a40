using System.Buffers;
using HistoSort.Sorting.Runs;

namespace HistoSort.Sorting.Operators;

/// <summary>Where a kind of record shows its count.</summary>
internal interface ICountColumn
{
    /// <summary>
    /// Records of one key count together only while they have the same bytes and follow each other. That is how <c>uniq -c</c> counts
    /// different lines that a locale holds equal.
    /// </summary>
    bool SeparatesTies { get; }

    /// <summary>Writes the record with its count. Any thread may call it.</summary>
    void Write(ReadOnlySpan<byte> record, long count, IBufferWriter<byte> output);
}

/// <summary>The end of a merge that counts. It holds a key's first record back until the key's count is known.</summary>
internal sealed class CountWriter(ICountColumn column, Stream output)
{
    private readonly ArrayBufferWriter<byte> _record = new();
    private readonly ArrayBufferWriter<byte> _chunk = new();
    private readonly bool _separatesTies = column.SeparatesTies;

    /// <summary>The first record of the latest key.</summary>
    public ReadOnlySpan<byte> Record => _record.WrittenSpan;

    public long Written { get; private set; }

    public void StartKey(ReadOnlySpan<byte> record)
    {
        _record.ResetWrittenCount();
        _record.Write(record);
    }

    /// <summary>Whether the next record, which has the same key, counts with <see cref="Record"/>.</summary>
    public bool Joins(ReadOnlySpan<byte> record) => !_separatesTies || record.SequenceEqual(Record);

    public void EndKey(long count)
    {
        column.Write(Record, count, _chunk);
        if (_chunk.WrittenCount >= ChunkWriter.Size)
        {
            Flush();
        }
    }

    public void Flush()
    {
        output.Write(_chunk.WrittenSpan);
        Written += _chunk.WrittenCount;
        _chunk.ResetWrittenCount();
    }
}
