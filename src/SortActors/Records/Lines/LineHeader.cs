using System.Text;

namespace HistoSort.Records.Lines;

/// <summary>The lines on top of an input that are not sorted: a number of them, or those that start with a prefix.</summary>
internal sealed class LineHeader(LineFormat format, byte[] bytes)
{
    private readonly List<string> _differing = [];

    /// <summary>The first input's header. Its last line has a terminator.</summary>
    public byte[] Bytes => bytes;

    /// <summary>Says which of the inputs skipped so far had another header.</summary>
    public IReadOnlyList<string> Warnings
    {
        get
        {
            lock (_differing)
            {
                var others = _differing.Count > 1 ? $" and {_differing.Count - 1} more" : "";
                return _differing.Count == 0
                    ? []
                    : [$"{_differing[0]}{others}: the lines on top that start with '{format.HeaderPrefix}' differ from the first input's, "
                        + "and were dropped"];
            }
        }
    }

    public static byte[] Read(IInputHead input, LineFormat format) => Terminated(Peek(input, format), format);

    /// <summary>The bytes above an input's records. A number of lines counts only in the first input.</summary>
    public int Skip(IInputHead input, bool isFirst)
    {
        var own = isFirst || format.HeaderPrefix is not null ? Peek(input, format) : default;
        if (!isFirst && !own.IsEmpty && !Terminated(own, format).AsSpan().SequenceEqual(bytes))
        {
            lock (_differing)
            {
                if (!_differing.Contains(input.Name))
                {
                    _differing.Add(input.Name);
                }
            }
        }

        return own.Length;
    }

    private static byte[] Terminated(ReadOnlySpan<byte> header, LineFormat format) =>
        header.IsEmpty || header[^1] == format.Terminator ? header.ToArray() : [.. header, format.Terminator];

    private static ReadOnlySpan<byte> Peek(IInputHead input, LineFormat format)
    {
        var prefix = Encoding.UTF8.GetBytes(format.HeaderPrefix ?? "");
        var head = ReadOnlySpan<byte>.Empty;
        var (end, asked) = (0, 0);
        for (var lines = 0; prefix.Length > 0 || lines < format.HeaderLines;)
        {
            var (rest, hasEnded) = (head.Length - end, head.Length < asked);
            if ((rest >= prefix.Length || hasEnded) && !head[end..].StartsWith(prefix))
            {
                break;
            }

            if (rest >= prefix.Length && head[end..].IndexOf(format.Terminator) is >= 0 and var length)
            {
                (end, lines) = (end + length + 1, lines + 1);
            }
            else if (hasEnded)
            {
                return head;
            }
            else
            {
                asked = asked < RecordFormat.MaxRecordBytes
                    ? Math.Max(2 * asked, 4096)
                    : throw new SortException(
                        $"{input.Name}: the header passes {RecordFormat.MaxRecordBytes >> 20} MiB; "
                        + (prefix.Length > 0 ? "give --header-prefix a text that fewer lines start with" : "give --header fewer lines"));
                head = input.Peek(asked);
            }
        }

        return head[..end];
    }
}
