using System.Buffers.Binary;

namespace HistoSort.Records.Columns;

/// <summary>A moment in UTC.</summary>
/// <param name="Seconds">From the start of the year 1; a zone's offset can take it just below zero.</param>
/// <param name="Nanoseconds">Into that second.</param>
internal readonly record struct Instant(long Seconds, int Nanoseconds = 0)
{
    public const int SecondsPerDay = 24 * 3600;

    /// <summary>Writes six bytes, or nine with a fraction, and returns their number.</summary>
    public int Encode(Span<byte> key)
    {
        // Ten thousand years fit 39 bits, so five bytes have room for the offset into the lead bytes.
        const long Bias = (ColumnKey.LowestLead + 1L) << 32;
        BinaryPrimitives.WriteInt64BigEndian(key, (Seconds + Bias) << 24);
        if (Nanoseconds == 0)
        {
            return 6;
        }

        BinaryPrimitives.WriteInt32BigEndian(key[5..], Nanoseconds | int.MinValue);
        return 9;
    }
}
