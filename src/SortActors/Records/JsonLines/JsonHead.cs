using System.Text;
using System.Text.Json;
using HistoSort.Records.Columns;

namespace HistoSort.Records.JsonLines;

/// <summary>Reads an input's first lines, for inference.</summary>
internal sealed class JsonHead
{
    // Enough to list a file's paths even where its names are data.
    private const int MaxListedPaths = 1000, MaxListedDepth = 16;

    private readonly IInputHead _input;
    private readonly TextEncoding _encoding;
    private readonly int _mark;

    public JsonHead(IInputHead input, TextEncoding encoding, int mark)
    {
        (_input, _encoding, _mark) = (input, encoding, mark);
        var head = new GrowingHead(input);
        while (encoding.IndexOf(head.Bytes, '\n') < 0 && head.Grow())
        {
        }

        var lf = encoding.IndexOf(head.Bytes, '\n');
        LineEnd = lf >= 0 ? (encoding.At(head.Bytes, lf - encoding.Unit) == '\r' ? "\r\n" : "\n")
            : encoding.IndexOf(head.Bytes, '\r') >= 0 ? "\r" : "\n";
    }

    public string LineEnd { get; }

    /// <summary>Refuses an input that is one array. Lines that are arrays are fine, and their keys start with a number.</summary>
    public static void RefuseArray(IInputHead input, TextEncoding encoding, int mark, IEnumerable<string> paths)
    {
        var head = input.Peek(1 << 16);
        var text = encoding.ToUtf8(head[mark..], new Scratch()).Trim(" \t\r\n"u8);
        if (text is [(byte)'[', ..] && !paths.Any(path => path is [>= '0' and <= '9', ..])
            && (text.IndexOfAny("\r\n"u8) is not (>= 0 and var end) || !text[..end].TrimEnd(" \t"u8).EndsWith((byte)']')))
        {
            throw new SortException(
                $"{input.Shown()}: line 1: this is a JSON array, not JSON Lines, where each line holds one whole value; "
                + "jq -c '.[]' converts it");
        }
    }

    /// <summary>Whether the input is a single array of arrays or objects, which may be one row or a whole table.</summary>
    public bool IsOneNestedArray()
    {
        var start = _encoding.ToUtf8(_input.Peek(256)[_mark..], new Scratch()).TrimStart(" \t\r\n"u8);
        return start is [(byte)'[', .. var inside] && inside.TrimStart(" \t"u8) is [(byte)'[' or (byte)'{', ..]
            && !Lines().Where(line => line.Text.AsSpan().ContainsAnyExcept(" \t\r"u8)).Skip(1).Any();
    }

    /// <summary>The values at a path, nulls too, from the lines that have it.</summary>
    /// <exception cref="SortException">A line is broken.</exception>
    public IEnumerable<(JsonTokenType Type, SampledValue Value)> Values(string path, int lines = int.MaxValue)
    {
        var (paths, found, scratch) = (new JsonPaths([path]), new JsonValue[1], new Scratch());
        foreach (var line in Lines().Take(lines))
        {
            if (paths.Find(line.Text, found, scratch) is { } fault)
            {
                throw new SortException($"{_input.Shown()}: line {line.Number}: {fault}");
            }

            if (found[0] != default)
            {
                yield return (found[0].Type, SampledValue.Of(JsonText.Of(line.Text, found[0], scratch), line.Number));
            }
        }
    }

    /// <summary>The paths in the first lines, which must be known to be sound; null if they are all blank.</summary>
    public List<string>? Paths()
    {
        List<string>? paths = null;
        var (seen, scratch) = (new HashSet<string>(), new Scratch());
        foreach (var line in Lines().Where(line => line.Text.AsSpan().ContainsAnyExcept(" \t\r"u8)).Take(TypeInference.SampleSize))
        {
            var reader = new Utf8JsonReader(line.Text, JsonPaths.Options);
            reader.Read();
            Collect(ref reader, "", paths ??= []);
        }

        return paths;

        void Collect(ref Utf8JsonReader reader, string prefix, List<string> paths)
        {
            var isArray = reader.TokenType == JsonTokenType.StartArray;
            if (reader.CurrentDepth >= MaxListedDepth || !(isArray || reader.TokenType == JsonTokenType.StartObject))
            {
                reader.Skip();
                return;
            }

            for (var index = 0; reader.Read() && reader.TokenType is not (JsonTokenType.EndObject or JsonTokenType.EndArray); index++)
            {
                var path = isArray ? $"{prefix}{index}" : prefix + Encoding.UTF8.GetString(JsonText.Unescaped(reader.ValueSpan, scratch));
                if (paths.Count < MaxListedPaths && seen.Add(path))
                {
                    paths.Add(path);
                }

                _ = isArray || reader.Read();
                Collect(ref reader, path + ".", paths);
            }
        }
    }

    private IEnumerable<(byte[] Text, long Number)> Lines()
    {
        var (head, scratch, number) = (new GrowingHead(_input), new Scratch(), 0L);
        for (var start = _mark; ;)
        {
            var length = _encoding.IndexOf(head.Bytes[start..], LineEnd[^1]);
            if (length < 0 && head.Grow())
            {
                continue;
            }

            // A last line that was cut short in UTF-16 is left to the parser, which names the cause.
            if (length >= 0 || (head.IsWhole && head.Bytes.Length % _encoding.Unit == 0))
            {
                yield return (
                    _encoding.ToUtf8(length < 0 ? head.Bytes[start..] : head.Bytes.Slice(start, length), scratch).ToArray(), ++number);
            }

            if (length < 0)
            {
                yield break;
            }

            start += length + _encoding.Unit;
        }
    }
}
