using System.Buffers;
using HistoSort.Records.Columns;

namespace HistoSort.Records.Csv;

/// <summary>A count in a column after the named ones. It stays there in ragged rows: a short row gets empty cells up to it.</summary>
/// <param name="output">The counted rows' format.</param>
/// <param name="scanner">The dialect.</param>
/// <param name="columns">The cells before the count.</param>
internal sealed class CsvCounts(RecordFormat output, CsvScanner scanner, int columns) : CountColumn(output)
{
    private const int MostCellsOnStack = 256;

    private readonly byte[] _delimiter = scanner.Encoding.Encode(scanner.Delimiter.ToString());

    /// <summary>The header with one more name, which no other column has.</summary>
    public static CsvHeader Extend(CsvHeader header, CsvScanner scanner)
    {
        if (header.Names is not { Count: > 0 } names)
        {
            return header;
        }

        var name = Name;
        for (var number = 2; names.Any(other => other.Trim().Equals(name, StringComparison.OrdinalIgnoreCase)); number++)
        {
            name = $"{Name}_{number}";
        }

        var end = EndBefore(header.Bytes, "\r\n", scanner.Encoding);
        byte[] bytes = [.. header.Bytes[..end], .. scanner.Encoding.Encode(scanner.Delimiter + name), .. header.Bytes[end..]];
        return new CsvHeader(bytes, [.. names, name], isDelimiterGiven: true);
    }

    public override void Write(ReadOnlySpan<byte> record, long count, IBufferWriter<byte> output)
    {
        var ends = columns <= MostCellsOnStack ? stackalloc int[columns] : new int[columns];
        var row = scanner.Scan(record, 0, ends);
        var end = row.Cells > columns ? ends[columns - 1] : row.TextEnd;
        output.Write(record[..end]);
        for (var cells = Math.Clamp(row.Cells, 1, columns); cells <= columns; cells++)
        {
            output.Write(_delimiter);
        }

        WriteNumber(count, scanner.Encoding, output);
        output.Write(record[end..]);
    }

    public override long Remove(ReadOnlySpan<byte> counted, IBufferWriter<byte> record)
    {
        var ends = new int[columns + 1];
        if (scanner.Scan(counted, 0, ends).Cells <= columns)
        {
            return 0;
        }

        record.Write(counted[..ends[^2]]);
        record.Write(counted[ends[^1]..]);
        return Parse(scanner.Value(counted[(ends[^2] + _delimiter.Length)..ends[^1]], new Scratch()));
    }
}
