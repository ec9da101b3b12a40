using HistoSort.Platform;
using HistoSort.Records.Columns;

namespace HistoSort.Records.Csv;

/// <summary>The top of the first input. Later inputs are held to it, since they all share it in the output.</summary>
/// <param name="bytes">The mark, any titles and the row of names, with its line end.</param>
/// <param name="names">The columns' names, or null if the inputs have no such row.</param>
/// <param name="isDelimiterGiven">The user named the delimiter, so it holds for every input.</param>
internal sealed class CsvHeader(byte[] bytes, IReadOnlyList<string>? names, bool isDelimiterGiven)
{
    public byte[] Bytes => bytes;

    public IReadOnlyList<string>? Names => names;

    public static CsvHeader Read(BinaryReader reader) =>
        new(reader.ReadBlob(), reader.ReadBoolean() ? reader.ReadList(reader.ReadString) : null, reader.ReadBoolean());

    public void Write(BinaryWriter writer)
    {
        writer.WriteBlob(bytes);
        writer.Write(names is not null);
        if (names is not null)
        {
            writer.WriteList(names, writer.Write);
        }

        writer.Write(isDelimiterGiven);
    }

    /// <summary>The bytes above a later input's records. Throws if it cannot share this header.</summary>
    /// <param name="input">The input.</param>
    /// <param name="scanner">The first input's dialect.</param>
    /// <param name="width">The usual number of cells in its rows.</param>
    public int Skip(IInputHead input, CsvScanner scanner, int width)
    {
        TableContent.RefuseBinary(input);
        var encoding = scanner.Encoding;
        var mark = encoding.MarkOfLater(input);
        var top = input.Peek(bytes.Length + encoding.Unit);
        if (names is { Count: > 0 } && top.StartsWith(bytes) && encoding.At(top, bytes.Length) != '\n')
        {
            return bytes.Length;
        }

        var layout = CsvSniffer.Sniff(input, encoding, mark, scanner.Delimiter, scanner.Quote, names, out _);
        var isEmpty = layout.MaxWidth == 0 && layout.UnreadLine is null;
        if (isEmpty || (names is null ? isDelimiterGiven || layout.Width == width : Difference(names, layout.Names) is null))
        {
            return layout.DataStart;
        }

        var own = CsvSniffer.Sniff(input, encoding, mark, null, scanner.Quote, names, out var rival);
        if (own.HasColumns && rival is null && own.Scanner.Delimiter != scanner.Delimiter && width > 1)
        {
            var (theirs, ours) = (CsvSniffer.Describe(own.Scanner.Delimiter), CsvSniffer.Describe(scanner.Delimiter));
            throw new SortException(
                $"{input.Shown()}: its delimiter is {theirs} and the first input's is {ours}; save them with one delimiter");
        }

        return names is null
            ? layout.DataStart
            : throw new SortException($"{input.Shown()}: its header differs from the first input's: {Difference(names, layout.Names)}");
    }

    private static string? Difference(IReadOnlyList<string> first, IReadOnlyList<string> later)
    {
        var column = later.Zip(first, ColumnLookup.SameName).TakeWhile(same => same).Count();
        string Shown(IReadOnlyList<string> header) => column < header.Count ? Excerpt.Of(header[column]) : "missing";
        return column == Math.Max(first.Count, later.Count) ? null : $"column {column + 1} is {Shown(later)} here and {Shown(first)} there";
    }
}
