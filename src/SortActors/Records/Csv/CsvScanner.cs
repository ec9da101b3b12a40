using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using HistoSort.Records.Columns;

namespace HistoSort.Records.Csv;

/// <summary>
/// Finds rows and cells, 64 bytes at a time. CR, LF and CRLF each end a row. A quote opens only at the start of a cell,
/// and is an ordinary character anywhere else.
/// </summary>
/// <param name="encoding">The file's encoding.</param>
/// <param name="delimiter">ASCII, or <see cref="NoDelimiter"/>.</param>
/// <param name="padded">Spaces around cells are layout, so a quote may follow them.</param>
/// <param name="quote">How cells are quoted.</param>
internal sealed class CsvScanner(TextEncoding encoding, char delimiter, bool padded = false, CsvQuote quote = CsvQuote.Double)
{
    /// <summary>For a file of one column: a row ends before this could count.</summary>
    public const char NoDelimiter = '\n';

    private const int Block = 64;

    private readonly int _unit = encoding.Unit;

    // Without quoting, the scan looks for a line end in the quote's place, and so never stops at a quote.
    private readonly char _quoteMark = quote == CsvQuote.None ? '\n' : '"';

    public TextEncoding Encoding => encoding;

    public char Delimiter => delimiter;

    public bool Padded => padded;

    public CsvQuote Quote => quote;

    public CsvScanner With(CsvQuote other) => new(encoding, delimiter, padded, other);

    /// <summary>Scans the row at <paramref name="start"/>, and notes where each of its first cells ends.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public CsvRow Scan(ReadOnlySpan<byte> data, int start, Span<int> ends)
    {
        if (quote == CsvQuote.Backslash)
        {
            return BackslashScanner.Scan(this, data, start, ends);
        }

        var (cells, strays, broken, isMultiline) = (0, 0, -1, false);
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
                        IsMultiline = isMultiline,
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
                        isMultiline |= (lineEnds & (afterClosing - 1)) != 0;
                    }
                    else
                    {
                        var noted = new CsvRow { BrokenQuote = broken };
                        at = AfterQuote(data, start, at, ref noted);
                        (strays, broken, isMultiline) = (strays + noted.StrayQuotes, noted.BrokenQuote, isMultiline | noted.IsMultiline);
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

    /// <summary>The place after a quote in the row or cell at <paramref name="start"/>, and after the text that it opens.</summary>
    public int AfterQuote(ReadOnlySpan<byte> data, int start, int at, ref CsvRow row)
    {
        var cell = at;
        while (padded && cell > start && encoding.At(data, cell - _unit) == ' ')
        {
            cell -= _unit;
        }

        // With escapes, a delimiter before the quote may be part of the cell.
        if (cell > start && (encoding.At(data, cell - _unit) != delimiter || quote == CsvQuote.Backslash))
        {
            row.StrayQuotes++;
            return at + _unit;
        }

        // Text after the closing quote is harmless on one line. Over several, a lone quote has swallowed rows.
        var closed = AfterClosingQuote(data, at + _unit);
        var (isStray, isMultiline) = closed < 0
            ? default
            : (!EndsCell(data, closed), encoding.IndexOfAny(data[at..closed], '\n', '\r') >= 0);
        row.StrayQuotes += isStray ? 1 : 0;
        row.IsMultiline |= isMultiline;
        row.BrokenQuote = row.BrokenQuote < 0 && (closed < 0 || (isStray && isMultiline)) ? at : row.BrokenQuote;
        return closed < 0 ? data.Length : closed;
    }

    /// <summary>From inside quotes, the place after the quote that closes them, or -1.</summary>
    public int AfterClosingQuote(ReadOnlySpan<byte> data, int at)
    {
        for (int found; at < data.Length && (found = IndexOfQuoting(data[at..])) >= 0; at += _unit)
        {
            at += found + _unit;
            if (encoding.At(data, at) != '"' && (quote != CsvQuote.Backslash || encoding.At(data, at - _unit) == '"'))
            {
                return at;
            }
        }

        return -1;
    }

    /// <summary>The first character that may hide a delimiter or a line end, or -1.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int IndexOfQuoting(ReadOnlySpan<byte> data) =>
        quote == CsvQuote.Double ? encoding.IndexOf(data, '"') : quote == CsvQuote.None ? -1 : encoding.IndexOfAny(data, '"', '\\');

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
        return quote == CsvQuote.Backslash ? BackslashScanner.Value(text, delimiter, scratch)
            : quote == CsvQuote.Double && text is [(byte)'"', ..] ? Unquoted(text[1..], scratch) : text;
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
        delimiters = ByteMask.Matches(low, high, delimiter);
        lineEnds = ByteMask.Matches(low, high, '\n') | ByteMask.Matches(low, high, '\r');
        quotes = ByteMask.Matches(low, high, _quoteMark);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private (ulong Delimiters, ulong LineEnds, ulong Quotes) ClassifyWideOrLast(ReadOnlySpan<byte> rest)
    {
        Span<byte> bytes = stackalloc byte[Block];
        rest[..(Math.Min(rest.Length, Block) & -_unit)].CopyTo(bytes);
        var (low, high) = (Vector256.Create<byte>(bytes), Vector256.Create<byte>(bytes[32..]));

        // In UTF-16, one byte of the unit matches and the other is zero.
        var (shift, zeros) = _unit == 1 ? (0, ulong.MaxValue)
            : encoding.At([1, 0], 0) == 1 ? (0, ByteMask.Matches(low, high, '\0') >> 1) : (1, ByteMask.Matches(low, high, '\0'));
        var starts = _unit == 1 ? zeros : zeros & 0x5555_5555_5555_5555;
        var end = rest.Length < Block ? 1UL << rest.Length : 0;
        return (
            (ByteMask.Matches(low, high, delimiter) >> shift) & starts,
            (((ByteMask.Matches(low, high, '\n') | ByteMask.Matches(low, high, '\r')) >> shift) & starts) | end,
            (ByteMask.Matches(low, high, _quoteMark) >> shift) & starts);
    }
}
