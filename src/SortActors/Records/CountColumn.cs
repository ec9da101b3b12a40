using System.Buffers;
using System.Globalization;
using HistoSort.Records.Columns;
using HistoSort.Sorting.Operators;

namespace HistoSort.Records;

/// <summary>How a format's records show a count, and how it is read back.</summary>
/// <param name="output">The format of the counted records, whose header names the column.</param>
internal abstract class CountColumn(RecordFormat output) : ICountColumn
{
    /// <summary>The name of a table's column.</summary>
    protected const string Name = "count";

    protected const int MostDigits = 19;

    public RecordFormat Output => output;

    public bool SeparatesTies => output.HasUnequalTies;

    public abstract void Write(ReadOnlySpan<byte> record, long count, IBufferWriter<byte> output);

    /// <summary>Writes a counted record without its count, and returns that. It is 0 if the record has none.</summary>
    public abstract long Remove(ReadOnlySpan<byte> counted, IBufferWriter<byte> record);

    protected static long Parse(ReadOnlySpan<byte> digits) =>
        long.TryParse(digits, NumberStyles.None, CultureInfo.InvariantCulture, out var count) ? count : 0;

    protected static void WriteNumber(long count, TextEncoding encoding, IBufferWriter<byte> output) =>
        output.Write(encoding.Encode(count.ToString(CultureInfo.InvariantCulture)));

    /// <summary>Where the text ends that is followed only by these ASCII characters.</summary>
    public static int EndBefore(ReadOnlySpan<byte> text, string trailing, TextEncoding encoding)
    {
        var end = text.Length;
        while (end > 0 && trailing.Contains((char)encoding.At(text, end - encoding.Unit), StringComparison.Ordinal))
        {
            end -= encoding.Unit;
        }

        return end;
    }
}
