using System.Numerics;
using System.Runtime.CompilerServices;
using System.Text;
using System.Text.Json;
using HistoSort.Records.Columns;

namespace HistoSort.Records.JsonLines;

/// <summary>Where a value lies in its line. A string's text is without its quotes. The default is a missing value.</summary>
internal readonly record struct JsonValue(JsonTokenType Type, int Start, int Length, bool IsEscaped = false);

/// <summary>
/// Checks a whole line of JSON and finds the values at some dotted paths, in one pass. A name may itself hold dots,
/// a number picks an array's element, and of two properties with one name the last counts.
/// </summary>
internal sealed class JsonPaths(IEnumerable<string> paths)
{
    /// <summary>The stated limit on nesting.</summary>
    public const int MaxDepth = 256;

    /// <summary>The paths that are still in play are the bits of one word.</summary>
    public const int MaxPaths = 64;

    private readonly byte[][] _paths = [.. paths.Select(Encoding.UTF8.GetBytes)];
    private readonly JsonReaderOptions _options = Options;

    public static JsonReaderOptions Options => new() { MaxDepth = MaxDepth };

    /// <summary>Fills in a value for each path. A blank line has none.</summary>
    /// <returns>What is wrong with the line, or null.</returns>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public string? Find(ReadOnlySpan<byte> line, Span<JsonValue> values, Scratch names)
    {
        values.Clear();
        if (line is not [(byte)'{', ..] && !line.ContainsAnyExcept(" \t\r\n"u8))
        {
            return null;
        }

        var reader = new Utf8JsonReader(line, _options);
        try
        {
            reader.Read();
            Search(ref reader, ulong.MaxValue >> (MaxPaths - _paths.Length), 0, values, names);

            // Throws if anything follows the value.
            reader.Read();
            return null;
        }
        catch (JsonException error)
        {
            return Fault(line, (int)Math.Min(error.BytePositionInLine ?? 0, line.Length), reader.CurrentDepth);
        }
    }

    private static string Fault(ReadOnlySpan<byte> line, int at, int depth)
    {
        var rest = line[at..].TrimEnd("\r\n"u8);
        return depth >= MaxDepth - 1 && rest is [(byte)'[' or (byte)'{', ..] ? $"the value nests deeper than the limit of {MaxDepth} levels"
            : rest.IsEmpty ? "the JSON breaks off; each line must hold one whole value"
            : $"the JSON is broken at {Excerpt.Of(rest)}; each line must hold one whole value";
    }

    // Reads to the end of the current value. The active paths all start with the same `matched` bytes, which led here.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Search(ref Utf8JsonReader reader, ulong active, int matched, Span<JsonValue> values, Scratch names)
    {
        var isArray = reader.TokenType == JsonTokenType.StartArray;
        if (!isArray && reader.TokenType != JsonTokenType.StartObject)
        {
            return;
        }

        for (var index = 0; reader.Read() && reader.TokenType is not (JsonTokenType.EndObject or JsonTokenType.EndArray); index++)
        {
            var name = isArray ? Spelled(index, names)
                : reader.ValueIsEscaped ? JsonText.Unescaped(reader.ValueSpan, names) : reader.ValueSpan;
            var (here, below, length) = (0UL, 0UL, matched + name.Length);
            for (var rest = active; rest != 0; rest &= rest - 1)
            {
                var number = BitOperations.TrailingZeroCount(rest);
                var path = _paths[number];
                if ((path.Length == length || (path.Length > length && path[length] == '.'))
                    && path.AsSpan(matched, name.Length).SequenceEqual(name))
                {
                    (here, below) = path.Length == length ? (here | (1UL << number), below) : (here, below | (1UL << number));
                    values[number] = default;
                }
            }

            if (!isArray)
            {
                reader.Read();
            }

            var (type, start) = (reader.TokenType, (int)reader.TokenStartIndex);
            if (below != 0)
            {
                Search(ref reader, below, length + 1, values, names);
            }
            else if (type is JsonTokenType.StartObject or JsonTokenType.StartArray)
            {
                reader.Skip();
            }

            for (; here != 0; here &= here - 1)
            {
                values[BitOperations.TrailingZeroCount(here)] = type == JsonTokenType.String
                    ? new JsonValue(type, start + 1, reader.ValueSpan.Length, reader.ValueIsEscaped)
                    : new JsonValue(type, start, (int)reader.BytesConsumed - start);
            }
        }
    }

    private static ReadOnlySpan<byte> Spelled(int index, Scratch names)
    {
        var digits = names.Bytes(10);
        index.TryFormat(digits, out var length, provider: System.Globalization.CultureInfo.InvariantCulture);
        return digits[..length];
    }
}
