using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using HistoSort.Records.Columns;

namespace HistoSort.Records.Csv;

/// <summary>What a scan found in one row. Places are byte offsets in the scanned data.</summary>
internal struct CsvRow
{
    /// <summary>Where its last cell ends.</summary>
    public int TextEnd;

    /// <summary>Where the next row starts.</summary>
    public int Next;

    public int Cells;

    /// <summary>Quotes that a careful writer would not have put there.</summary>
    public int StrayQuotes;

    /// <summary>The first opening quote that never closes, or closes inside a cell of a later line; -1 if none does.</summary>
    public int BrokenQuote;
}

/// <summary>
/// Finds rows and cells, 64 bytes at a time. CR, LF and CRLF each end a row. A quote opens only at the start of a cell,
/// and is an ordinary character anywhere else.
/// </summary>
/// <param name="encoding">The file's encoding.</param>
/// <param name="delimiter">ASCII, or <see cref="NoDelimiter"/>.</param>
/// <param name="padded">Spaces around cells are layout, so a quote may follow them.</param>
internal sealed class CsvScanner(TextEncoding encoding, char delimiter, bool padded = false)
{
    /// <summary>For a file of one column: a row ends before this could count.</summary>
    public const char NoDelimiter = '\n';

    private const int Block = 64;

    private readonly int _unit = encoding.Unit;

    public TextEncoding Encoding => encoding;

    public char Delimiter => delimiter;

    public bool Padded => padded;

    /// <summary>Scans the row at <paramref name="start"/>, and notes where each of its first cells ends.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public CsvRow Scan(ReadOnlySpan<byte> data, int start, Span<int> ends)
    {
        var (cells, strays, broken) = (0, 0, -1);
        for (var block = start; ;)
        {
            Classify(data, block, out var delimiters, out var lineEnds, out var quotes);
            while (true)
            {
                var stops = lineEnds | quotes;
                var before = delimiters & (stops - 1) & ~stops;
                for (; before != 0 && (uint)cells < (uint)ends.Length; before &= before - 1)
                {
                    ends[cells++] = block + BitOperations.TrailingZeroCount(before);
                }

                cells += BitOperations.PopCount(before);
                var at = block + BitOperations.TrailingZeroCount(stops);
                if ((lineEnds & stops & (0 - stops)) != 0)
                {
                    if ((uint)cells < (uint)ends.Length)
                    {
                        ends[cells] = at;
                    }

                    return new CsvRow
                    {
                        TextEnd = at,
                        Next = AfterLineEnd(data, at),
                        Cells = cells + 1,
                        StrayQuotes = strays,
                        BrokenQuote = broken,
                    };
                }

                if (stops != 0)
                {
                    // Most quoted cells follow a delimiter, and close at the block's next quote just before another.
                    var later = quotes & (quotes - 1);
                    var afterClosing = (later & (0 - later)) << _unit;
                    if ((at == start || encoding.At(data, at - _unit) == delimiter) && (afterClosing & (delimiters | lineEnds)) != 0)
                    {
                        at = block + BitOperations.TrailingZeroCount(afterClosing);
                    }
                    else
                    {
                        (at, var stray, var fault) = AfterQuote(data, start, at);
                        (strays, broken) = (strays + (stray ? 1 : 0), broken < 0 ? fault : broken);
                    }
                }

                if (at - block >= Block)
                {
                    block = at;
                    break;
                }

                var rest = ulong.MaxValue << (at - block);
                (delimiters, lineEnds, quotes) = (delimiters & rest, lineEnds & rest, quotes & rest);
            }
        }
    }

    /// <summary>From inside quotes, the place after the quote that closes them, or -1.</summary>
    public int AfterClosingQuote(ReadOnlySpan<byte> data, int at)
    {
        for (int quote; (quote = encoding.IndexOf(data[at..], '"')) >= 0; at += _unit)
        {
            at += quote + _unit;
            if (encoding.At(data, at) != '"')
            {
                return at;
            }
        }

        return -1;
    }

    /// <summary>Whether nothing but spaces stands between this place and the end of its cell.</summary>
    public bool EndsCell(ReadOnlySpan<byte> data, int at)
    {
        for (; ; at += _unit)
        {
            var next = encoding.At(data, at);
            if (next != ' ' || next == delimiter)
            {
                return next is -1 or '\r' or '\n' || next == delimiter;
            }
        }
    }

    /// <summary>The place after the line end at <paramref name="at"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int AfterLineEnd(ReadOnlySpan<byte> data, int at) =>
        Math.Min(data.Length, encoding.At(data, at) == '\r' && encoding.At(data, at + _unit) == '\n' ? at + (2 * _unit) : at + _unit);

    /// <summary>Whether more data could not change the row: it has a line end, and not a CR that an LF may follow.</summary>
    public bool IsWhole(ReadOnlySpan<byte> data, in CsvRow row) =>
        row.Next + _unit <= data.Length || (row.Next > row.TextEnd && encoding.At(data, row.Next - _unit) == '\n');

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public long CountLines(ReadOnlySpan<byte> data)
    {
        long lines = encoding.Count(data, '\n');
        for (int at = 0, found; (found = encoding.IndexOf(data[at..], '\r')) >= 0;)
        {
            at += found + _unit;
            lines += encoding.At(data, at) == '\n' ? 0 : 1;
        }

        return lines;
    }

    /// <summary>A cell's value in UTF-8, without its quotes. It may lie in the scratch.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public ReadOnlySpan<byte> Value(ReadOnlySpan<byte> cell, Scratch scratch)
    {
        var text = encoding.ToUtf8(cell, scratch);
        text = padded ? text.Trim((byte)' ') : text;
        return text is [(byte)'"', ..] ? Unquoted(text[1..], scratch) : text;
    }

    // The text may itself lie at the scratch's start. It only moves left, so that is safe.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static ReadOnlySpan<byte> Unquoted(ReadOnlySpan<byte> text, Scratch scratch)
    {
        var quote = text.IndexOf((byte)'"');
        if (quote >= 0 && quote == text.Length - 1)
        {
            return text[..quote];
        }

        var value = scratch.Bytes(text.Length);
        var (length, quoted) = (0, true);
        for (var i = 0; i < text.Length; i++)
        {
            if (!quoted || text[i] != '"' || (i + 1 < text.Length && text[i + 1] == '"' && ++i > 0))
            {
                value[length++] = text[i];
            }
            else if (text[(i + 1)..].ContainsAnyExcept((byte)' '))
            {
                quoted = false;
            }
            else
            {
                break;
            }
        }

        return value[..length];
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static ulong Bits(Vector256<byte> low, Vector256<byte> high) =>
        low.ExtractMostSignificantBits() | ((ulong)high.ExtractMostSignificantBits() << 32);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static ulong Matches(Vector256<byte> low, Vector256<byte> high, char ascii) =>
        Bits(Vector256.Equals(low, Vector256.Create((byte)ascii)), Vector256.Equals(high, Vector256.Create((byte)ascii)));

    // One bit for each byte of the block at which such a character starts. The data's end counts as a line end.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Classify(ReadOnlySpan<byte> data, int block, out ulong delimiters, out ulong lineEnds, out ulong quotes)
    {
        if (_unit != 1 || data.Length - block < Block)
        {
            (delimiters, lineEnds, quotes) = ClassifyWideOrLast(data[block..]);
            return;
        }

        var bytes = data.Slice(block, Block);
        var (low, high) = (Vector256.Create(bytes), Vector256.Create(bytes[32..]));
        delimiters = Matches(low, high, delimiter);
        lineEnds = Matches(low, high, '\n') | Matches(low, high, '\r');
        quotes = Matches(low, high, '"');
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private (ulong Delimiters, ulong LineEnds, ulong Quotes) ClassifyWideOrLast(ReadOnlySpan<byte> rest)
    {
        Span<byte> bytes = stackalloc byte[Block];
        rest[..(Math.Min(rest.Length, Block) & -_unit)].CopyTo(bytes);
        var (low, high) = (Vector256.Create<byte>(bytes), Vector256.Create<byte>(bytes[32..]));

        // In UTF-16, one byte of the unit matches and the other is zero.
        var (shift, zeros) = _unit == 1 ? (0, ulong.MaxValue)
            : encoding.At([1, 0], 0) == 1 ? (0, Matches(low, high, '\0') >> 1) : (1, Matches(low, high, '\0'));
        var starts = _unit == 1 ? zeros : zeros & 0x5555_5555_5555_5555;
        var end = rest.Length < Block ? 1UL << rest.Length : 0;
        return (
            (Matches(low, high, delimiter) >> shift) & starts,
            (((Matches(low, high, '\n') | Matches(low, high, '\r')) >> shift) & starts) | end,
            (Matches(low, high, '"') >> shift) & starts);
    }

    private (int Next, bool Stray, int Broken) AfterQuote(ReadOnlySpan<byte> data, int start, int quote)
    {
        var cell = quote;
        while (padded && cell > start && encoding.At(data, cell - _unit) == ' ')
        {
            cell -= _unit;
        }

        if (cell > start && encoding.At(data, cell - _unit) != delimiter)
        {
            return (quote + _unit, true, -1);
        }

        var closed = AfterClosingQuote(data, quote + _unit);
        if (closed < 0)
        {
            return (data.Length, false, quote);
        }

        // Text after the closing quote is harmless on one line. Over several, a lone quote has swallowed rows.
        return EndsCell(data, closed) ? (closed, false, -1) : (closed, true, CountLines(data[quote..closed]) > 0 ? quote : -1);
    }
}
