using System.Text;
using HistoSort.Platform;

namespace HistoSort.Records.Columns;

/// <summary>Tells the kinds of table apart.</summary>
internal static class TableContent
{
    /// <summary>An input's name in a message.</summary>
    public static string Shown(this IInputHead input) => IoError.InputName(input.Name);

    /// <summary>Whether the first line opens an object or an array. A header such as <c>[id],[name]</c> does not.</summary>
    public static bool LooksLikeJson(IInputHead input, Encoding? given)
    {
        const int Looked = 4096;
        var encoding = TextEncoding.Detect(input, given, out var mark);
        var text = encoding.ToUtf8(input.Peek(Looked)[mark..], new Scratch()).TrimStart(" \t\r\n"u8);
        return text is [(byte)'{' or (byte)'[', .. var rest]
            && rest.TrimStart(" \t\r\n"u8) is [var next, ..] inside
            && (text[0] == '{' ? next is (byte)'"' or (byte)'}' : "\"{[]-0123456789"u8.Contains(next) || inside.StartsWith("null"u8));
    }

    /// <summary>Names the binary tables that people take for text.</summary>
    public static void RefuseBinary(IInputHead input)
    {
        var problem = input.Peek(5) switch
        {
            [(byte)'P', (byte)'A', (byte)'R', (byte)'1', < (byte)' ' and not ((byte)'\t' or (byte)'\n' or (byte)'\r')] =>
                "it is Parquet, which is read only as Parquet and from a file that is not compressed",
            [(byte)'P', (byte)'K', 3, 4, ..] or [0xD0, 0xCF, 0x11, 0xE0, ..] => "it is a workbook or a zip archive; save the table as CSV",
            _ => null,
        };
        if (problem is not null)
        {
            throw new SortException($"{input.Shown()}: {problem}");
        }
    }
}
