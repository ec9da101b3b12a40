using System.Buffers;
using System.Text;
using System.Text.Encodings.Web;
using System.Text.Json;
using HistoSort.Records.Columns;
using HistoSort.Records.Hive;

namespace HistoSort.Records.JsonLines;

/// <summary>Partition columns as the last members of each line's object. A line that has such a member keeps its own.</summary>
internal static class JsonAddedCells
{
    private const string Blanks = " \t\r\n";

    /// <summary>The member, with a comma before it.</summary>
    public static byte[] Member(HiveColumn column, string? value, TextEncoding encoding)
    {
        // Escapes of all but ASCII fit any code page.
        var escapes = encoding.Name.StartsWith("utf", StringComparison.Ordinal) ? JavaScriptEncoder.UnsafeRelaxedJsonEscaping : null;
        var text = value is null ? "null" : column.Type == HiveType.Integer ? value : $"\"{JsonEncodedText.Encode(value, escapes)}\"";
        return encoding.EncodeText($",\"{JsonEncodedText.Encode(column.Name, escapes)}\":{text}");
    }

    public static void Add(TextEncoding encoding, char terminator, ReadOnlySpan<byte> lines, AddedCells added, IBufferWriter<byte> output)
    {
        var (scratch, names) = (new Scratch(), added.Cells.Select(cell => Encoding.UTF8.GetBytes(cell.Name)).ToArray());
        for (ReadOnlySpan<byte> record; !lines.IsEmpty; lines = lines[record.Length..])
        {
            record = encoding.IndexOf(lines, terminator) is >= 0 and var end ? lines[..(end + encoding.Unit)] : lines;
            var line = record.Length % encoding.Unit == 0 ? encoding.ToUtf8(record, scratch).Trim(" \t\r\n"u8) : default;
            if (line is not [(byte)'{', .., (byte)'}'])
            {
                // A blank line is no row, and the parser says what is wrong with a broken object.
                output.Write(line is [] or [(byte)'{', ..] ? record : throw new SortException(
                    $"the line {Excerpt.Of(Encoding.UTF8.GetString(line))} is no object, so it has no place for the partition column "
                    + $"{Excerpt.Of(added.Cells[0].Name)}; give -o a folder"));
                continue;
            }

            var brace = CountColumn.EndBefore(record, Blanks, encoding) - encoding.Unit;
            var skipped = line[1..].TrimStart(" \t\r"u8).Length > 1 ? 0 : encoding.Unit;
            output.Write(record[..brace]);
            for (var i = 0; i < names.Length; i++)
            {
                if (!HasMember(line, names[i]))
                {
                    output.Write(added.Cells[i].Bytes.AsSpan(skipped));
                    skipped = 0;
                }
            }

            output.Write(record[brace..]);
        }
    }

    private static bool HasMember(ReadOnlySpan<byte> line, ReadOnlySpan<byte> name)
    {
        if (line.IndexOf(name) < 0 && !line.Contains((byte)'\\'))
        {
            return false;
        }

        try
        {
            for (var reader = new Utf8JsonReader(line, JsonPaths.Options); reader.Read();)
            {
                if (reader is { TokenType: JsonTokenType.PropertyName, CurrentDepth: 1 } && reader.ValueTextEquals(name))
                {
                    return true;
                }
            }
        }
        catch (Exception error) when (error is JsonException or InvalidOperationException)
        {
            // The parser names the fault with its line.
        }

        return false;
    }
}
