using System.Runtime.CompilerServices;
using HistoSort.Records.Columns;

namespace HistoSort.Records.JsonLines;

/// <summary>Finds one line after another and the keys' values in it, through a template for as long as most lines fit one.</summary>
internal sealed class JsonLineReader(TextEncoding encoding, char terminator, JsonPaths paths, int keys)
{
    // A line that does not fit costs about what two that do save.
    private const int MostCredit = 32, MissCost = 2;

    // Making a template takes as long as reading this many lines, and a line too long to repay its copy makes none.
    private const int ShortestPause = 16, LongestPause = 4096, LongestTemplate = 64 << 10;

    private readonly Scratch _decoded = new(), _names = new();
    private JsonTemplate? _template;
    private int _credit;
    private int _pause = ShortestPause;
    private int _waited;

    /// <summary>The last line's value for each key.</summary>
    public JsonValue[] Values { get; } = new JsonValue[keys];

    /// <summary>Reads the record at <paramref name="start"/>, and returns its line in UTF-8.</summary>
    /// <exception cref="BadRecordException">It is not JSON.</exception>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ReadOnlySpan<byte> Read(ReadOnlySpan<byte> data, int start, out int length)
    {
        data = data[start..];
        if (_template is not null && (length = _template.Match(data, Values, out var isAscii)) > 0
            && (isAscii || encoding.ToUtf8(data[..length], _decoded).Overlaps(data)))
        {
            _credit += _credit < MostCredit ? 1 : 0;
            return data[..length];
        }

        return Scan(data, start, out length);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private ReadOnlySpan<byte> Scan(ReadOnlySpan<byte> data, int start, out int length)
    {
        length = encoding.IndexOf(data, terminator) is >= 0 and var end ? end + encoding.Unit : data.Length;

        // Without its LF, so that a fault's place counts from the line's start.
        var line = encoding.ToUtf8(data[..length], _decoded).TrimEnd((byte)'\n');
        if (paths.Find(line, Values, _names) is { } fault)
        {
            throw new BadRecordException(start, fault);
        }

        if (_template is not null)
        {
            _template = (_credit -= MissCost) < 0 ? null : _template;
        }
        else if (++_waited >= _pause && length <= LongestTemplate && data[length - 1] == terminator && line.Overlaps(data))
        {
            (_template, _credit) = (JsonTemplate.Of(data[..length], Values), MostCredit / 4);
            (_waited, _pause) = (0, Math.Min(2 * _pause, LongestPause));
        }

        return line;
    }
}
