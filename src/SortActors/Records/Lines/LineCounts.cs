using System.Buffers;
using System.Globalization;

namespace HistoSort.Records.Lines;

/// <summary>A count before each line, as <c>uniq -c</c> writes it: aligned to the right in seven places, and then a space.</summary>
internal sealed class LineCounts(LineRecords format) : CountColumn(format)
{
    private const int Places = 7;

    public override void Write(ReadOnlySpan<byte> record, long count, IBufferWriter<byte> output)
    {
        Span<byte> digits = stackalloc byte[MostDigits];
        count.TryFormat(digits, out var length, provider: CultureInfo.InvariantCulture);
        var width = Math.Max(Places, length);
        var line = output.GetSpan(width + 1 + record.Length);
        "        "u8.CopyTo(line);
        digits[..length].CopyTo(line[(width - length)..]);
        line[width] = (byte)' ';
        record.CopyTo(line[(width + 1)..]);
        output.Advance(width + 1 + record.Length);
    }

    public override long Remove(ReadOnlySpan<byte> counted, IBufferWriter<byte> record)
    {
        var text = counted.TrimStart((byte)' ');
        var end = text.IndexOf((byte)' ');
        record.Write(text[(end + 1)..]);
        return end < 0 ? 0 : Parse(text[..end]);
    }
}
