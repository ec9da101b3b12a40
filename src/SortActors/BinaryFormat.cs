using HistoSort.Records;
using HistoSort.Records.Binary;

namespace HistoSort;

/// <summary>The little-endian numbers of a raw array.</summary>
[System.Diagnostics.CodeAnalysis.SuppressMessage("Naming", "CA1720", Justification = "The members stand for these very types.")]
public enum BinaryNumber
{
    /// <summary>Signed, 4 bytes.</summary>
    Int32,

    /// <summary>Unsigned, 4 bytes.</summary>
    UInt32,

    /// <summary>Signed, 8 bytes.</summary>
    Int64,

    /// <summary>Unsigned, 8 bytes.</summary>
    UInt64,

    /// <summary>IEEE 754, 4 bytes.</summary>
    Float32,

    /// <summary>IEEE 754, 8 bytes.</summary>
    Float64,
}

/// <summary>Records of one fixed size with nothing between them, sorted stably.</summary>
public sealed class BinaryFormat : FileFormat
{
    private readonly int _keyOffset;
    private readonly int _keyLength;
    private readonly BinaryNumber? _number;

    /// <summary>Records that are ordered by a range of their bytes, compared as unsigned.</summary>
    /// <param name="recordSize">The bytes in a record.</param>
    /// <param name="keyOffset">Where the key starts, from 0.</param>
    /// <param name="keyLength">The bytes in the key; by default it runs to the record's end.</param>
    public BinaryFormat(int recordSize, int keyOffset = 0, int? keyLength = null)
    {
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(recordSize);
        ArgumentOutOfRangeException.ThrowIfGreaterThanOrEqual(recordSize, RecordFormat.MaxRecordBytes);
        ArgumentOutOfRangeException.ThrowIfNegative(keyOffset);
        ArgumentOutOfRangeException.ThrowIfGreaterThanOrEqual(keyOffset, recordSize);
        (RecordSize, _keyOffset, _keyLength) = (recordSize, keyOffset, keyLength ?? recordSize - keyOffset);
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(_keyLength, nameof(keyLength));
        ArgumentOutOfRangeException.ThrowIfGreaterThan(_keyLength, recordSize - keyOffset, nameof(keyLength));
    }

    /// <summary>An array of numbers. The two zeros tie, and NaN goes last in either direction.</summary>
    public BinaryFormat(BinaryNumber number)
        : this(BinaryRecords.SizeOf(number)) => _number = number;

    /// <summary>The bytes in a record.</summary>
    public int RecordSize { get; }

    /// <summary>Largest first.</summary>
    public bool Descending { get; init; }

    internal override RecordFormat Resolve(IInputHead first, bool unique) =>
        new BinaryRecords(RecordSize, _keyOffset, _keyLength, _number, Descending);
}
