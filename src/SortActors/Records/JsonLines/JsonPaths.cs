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

    public static JsonReaderOptions Options => new() { MaxDepth = MaxDepth };

    /// <summary>Fills in a value for each path. A blank line has none.</summary>
    /// <returns>What is wrong with the line, or null.</returns>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public string? Find(ReadOnlySpan<byte> line, Span<JsonValue> values, Scratch names)
    {
        values.Clear();
        var at = 0;
        JsonScan.Next(line, ref at);
        if (at < line.Length)
        {
            at = ValueEnd(line, at, new Place(ulong.MaxValue >> (MaxPaths - _paths.Length), 0, 0), values, names, out _);
            JsonScan.Next(line, ref at);
        }

        return at == line.Length ? null : Fault(line);
    }

    /// <summary>The framework's reader finds where a broken line goes wrong.</summary>
    private static string Fault(ReadOnlySpan<byte> line)
    {
        var reader = new Utf8JsonReader(line, Options);
        var at = 0;
        try
        {
            while (reader.Read())
            {
            }
        }
        catch (JsonException error)
        {
            at = (int)Math.Min(error.BytePositionInLine ?? 0, line.Length);
        }

        var rest = line[at..].TrimEnd("\r\n"u8);
        return reader.CurrentDepth >= MaxDepth - 1 && rest is [(byte)'[' or (byte)'{', ..]
            ? $"the value nests deeper than the limit of {MaxDepth} levels"
            : rest.IsEmpty ? "the JSON breaks off; each line must hold one whole value"
            : $"the JSON is broken at {Excerpt.Of(rest)}; each line must hold one whole value";
    }

    /// <summary>Where the value that starts here ends, or -1 if it is broken.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private int ValueEnd(ReadOnlySpan<byte> line, int at, Place place, Span<JsonValue> values, Scratch names, out JsonValue value)
    {
        var (first, type, end) = (JsonScan.At(line, at), JsonTokenType.Number, 0);
        if (first == '"')
        {
            end = JsonScan.StringEnd(line, at, out var isEscaped);
            value = new JsonValue(JsonTokenType.String, at + 1, end - at - 2, isEscaped);
            return end;
        }

        if (char.IsAsciiDigit((char)first) || first == '-')
        {
            end = JsonScan.NumberEnd(line, at);
        }
        else if (first is (byte)'{' or (byte)'[')
        {
            type = first == '{' ? JsonTokenType.StartObject : JsonTokenType.StartArray;
            end = place.Depth < MaxDepth ? Search(line, at, place, values, names) : -1;
        }
        else
        {
            end = JsonScan.WordEnd(line, at, out var word);
            type = word;
        }

        value = new JsonValue(type, at, end - at);
        return end;
    }

    /// <summary>As <see cref="ValueEnd"/> for an object or an array, whose members it matches against the paths.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private int Search(ReadOnlySpan<byte> line, int at, Place place, Span<JsonValue> values, Scratch names)
    {
        var close = line[at++] == '[' ? ']' : '}';
        var next = JsonScan.Next(line, ref at);
        for (var index = 0; next != close || index > 0; index++)
        {
            scoped ReadOnlySpan<byte> name = default;
            if (close == ']')
            {
                name = place.Active == 0 ? name : Spelled(index, names);
            }
            else
            {
                var (start, isEscaped) = (at + 1, false);
                if (next != '"' || (at = JsonScan.StringEnd(line, at, out isEscaped)) < 0)
                {
                    return -1;
                }

                name = isEscaped ? JsonText.Unescaped(line[start..(at - 1)], names) : line[start..(at - 1)];
                if (JsonScan.Next(line, ref at) != ':')
                {
                    return -1;
                }

                at++;
                JsonScan.Next(line, ref at);
            }

            var (here, below, length) = (0UL, 0UL, place.Matched + name.Length);
            for (var rest = place.Active; rest != 0; rest &= rest - 1)
            {
                var number = BitOperations.TrailingZeroCount(rest);
                var path = _paths[number];
                if ((path.Length == length || (path.Length > length && path[length] == '.'))
                    && path.AsSpan(place.Matched, name.Length).SequenceEqual(name))
                {
                    (here, below) = path.Length == length ? (here | (1UL << number), below) : (here, below | (1UL << number));
                    values[number] = default;
                }
            }

            at = ValueEnd(line, at, new Place(below, length + 1, place.Depth + 1), values, names, out var value);
            for (; here != 0; here &= here - 1)
            {
                values[BitOperations.TrailingZeroCount(here)] = value;
            }

            if ((next = JsonScan.Next(line, ref at)) != ',')
            {
                break;
            }

            at++;
            next = JsonScan.Next(line, ref at);
        }

        return next == close ? at + 1 : -1;
    }

    private static ReadOnlySpan<byte> Spelled(int index, Scratch names)
    {
        var digits = names.Bytes(10);
        index.TryFormat(digits, out var length, provider: System.Globalization.CultureInfo.InvariantCulture);
        return digits[..length];
    }

    /// <summary>Where a value lies. The active paths all start with the same matched bytes, which led here.</summary>
    private readonly record struct Place(ulong Active, int Matched, int Depth);
}
