using System.Buffers;
using System.Globalization;

namespace HistoSort.Records.Lines;

/// <summary>A count before each line, as <c>uniq -c</c> writes it: aligned to the right in seven places, and then a space.</summary>
internal sealed class LineCounts(LineRecords format) : CountColumn(format)
{
    private const int Places = 7, FitsPlaces = 10_000_000;

    public override void Write(ReadOnlySpan<byte> record, long count, IBufferWriter<byte> output)
    {
        var width = count < FitsPlaces ? Places : count.ToString(CultureInfo.InvariantCulture).Length;
        var line = output.GetSpan(width + 1 + record.Length);
        "        "u8.CopyTo(line);
        for (var (at, rest) = (width, (ulong)count); rest > 0; rest /= 10)
        {
            line[--at] = (byte)('0' + (rest % 10));
        }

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
