using System.Buffers;
using System.Text;
using System.Text.Json;
using HistoSort.Records.Columns;

namespace HistoSort.Records.JsonLines;

/// <summary>A count as the last member of each line's object. A blank line counts as an empty object.</summary>
internal sealed class JsonCounts(JsonRecords format, TextEncoding encoding) : CountColumn(format)
{
    private const string Blanks = " \t\r\n";

    private readonly byte[] _member = encoding.Encode($"\"{Name}\":");
    private readonly byte[] _comma = encoding.Encode(",");
    private readonly byte[] _empty = encoding.Encode("{}");

    public override void Write(ReadOnlySpan<byte> record, long count, IBufferWriter<byte> output)
    {
        record = EndBefore(record, Blanks, encoding) == 0 ? (byte[])[.. _empty, .. record] : record;
        var line = encoding.ToUtf8(record, new Scratch()).Trim(" \t\r\n"u8);
        if (Obstacle(line) is { } obstacle)
        {
            throw new SortException($"--count cannot add its member to the line {Excerpt.Of(Encoding.UTF8.GetString(line))}: {obstacle}");
        }

        var brace = EndBefore(record, Blanks, encoding) - encoding.Unit;
        output.Write(record[..brace]);
        output.Write(line[1..].TrimStart(" \t\r"u8).Length > 1 ? _comma : []);
        output.Write(_member);
        WriteNumber(count, encoding, output);
        output.Write(record[brace..]);
    }

    public override long Remove(ReadOnlySpan<byte> counted, IBufferWriter<byte> record)
    {
        var brace = Math.Max(0, EndBefore(counted, Blanks, encoding) - encoding.Unit);
        var digits = EndBefore(counted[..brace], "0123456789", encoding);
        if (!counted[..digits].EndsWith(_member))
        {
            return 0;
        }

        record.Write(counted[..EndBefore(counted[..(digits - _member.Length)], ",", encoding)]);
        record.Write(counted[brace..]);
        return Parse(encoding.ToUtf8(counted[digits..brace], new Scratch()));
    }

    private static string? Obstacle(ReadOnlySpan<byte> line) =>
        line is not [(byte)'{', .., (byte)'}'] ? "it is not an object; remove it, or count plain lines without --by"
        : HasMember(line) ? $"it has a member \"{Name}\" already; rename that"
        : null;

    private static bool HasMember(ReadOnlySpan<byte> line)
    {
        // Few lines hold the name at all, even in escapes.
        if (line.IndexOf("\"count\""u8) < 0 && line.IndexOf("\\u00"u8) < 0)
        {
            return false;
        }

        var reader = new Utf8JsonReader(line, JsonPaths.Options);
        while (reader.Read())
        {
            if (reader is { TokenType: JsonTokenType.PropertyName, CurrentDepth: 1 } && reader.ValueTextEquals(Name))
            {
                return true;
            }
        }

        return false;
    }
}
