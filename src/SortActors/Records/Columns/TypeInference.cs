using System.Text;

namespace HistoSort.Records.Columns;

/// <summary>A value from the head of a file, in UTF-8.</summary>
internal readonly record struct SampledValue(byte[] Text, long Line)
{
    // The start of a long value shows its type.
    private const int MaxBytes = 1024;

    public static SampledValue Of(ReadOnlySpan<byte> text, long line) => new(text[..Math.Min(text.Length, MaxBytes)].ToArray(), line);
}

/// <summary>Settles a column's type, decimal mark and date order from the head of a file.</summary>
/// <param name="file">The file, for messages.</param>
/// <param name="decimalMark">The mark that the user gave.</param>
/// <param name="dates">The spelling that the user gave.</param>
internal sealed class TypeInference(string file, char? decimalMark, DatePattern? dates)
{
    /// <summary>The values that decide a type.</summary>
    public const int SampleSize = 2000;

    // A typo or a row of units must not turn a column of numbers into text: conversion errors get a warning, and text order gets none.
    private const int ValuesPerConversionError = 4;

    // Fewer than one value in ten that is spelled the other way is a typo, not a second convention.
    private const int ValuesPerDissent = 10;

    private static readonly string[] s_placeholders = ["-", "--", "?", ".", "na", "n/a", "#n/a", "n.a.", "null", "none", "nat", @"\N"];

    private enum Vote
    {
        /// <summary>Neither reading fits.</summary>
        ConversionError,

        /// <summary>Both readings give the same value.</summary>
        Either,

        /// <summary>The readings give different values.</summary>
        Ambiguous,

        /// <summary>Only a decimal point, or the day first, fits.</summary>
        First,

        /// <summary>Only a decimal comma, or the month first, fits.</summary>
        Second,
    }

    /// <summary>The decimal mark that goes with the file's delimiter or format, if one does.</summary>
    public char? CustomaryMark { get; init; }

    /// <summary>Values of all columns, which may settle what the key's own leave open.</summary>
    public IEnumerable<SampledValue> Neighbours { get; init; } = [];

    /// <summary>Whether the text reads as a number or a date in some spelling.</summary>
    public static bool IsTyped(byte[] text) => NumberVote(text) != Vote.ConversionError || DateVote(text) != Vote.ConversionError;

    /// <summary>The column's encoder.</summary>
    /// <param name="column">The key as the user gave it.</param>
    /// <param name="values">Its values from the top, read on only while their spelling is in doubt.</param>
    /// <param name="inferNumbers">Whether text that reads as numbers makes a column of numbers.</param>
    /// <exception cref="SortException">The values can be read in two ways.</exception>
    public ValueEncoder Settle(SortColumn column, IEnumerable<SampledValue> values, bool inferNumbers = true)
    {
        if (column.Type is ColumnType.Text or ColumnType.Natural)
        {
            return new ValueEncoder(column);
        }

        values = values.Where(value => !IsPlaceholder(value.Text));
        var sample = values.Take(SampleSize).ToList();
        column = column with { Type = column.Type == ColumnType.Auto ? TypeOf(sample, inferNumbers) : column.Type };
        return column.Type switch
        {
            ColumnType.Number => new ValueEncoder(column, decimalMark ?? MarkOf(column, sample, values)),
            ColumnType.Date => new ValueEncoder(column, dates: dates ?? new DatePattern(OrderOf(column, sample, values))),
            _ => new ValueEncoder(column),
        };
    }

    private static bool IsPlaceholder(byte[] text)
    {
        var trimmed = Blanks.Trim(text);
        foreach (var placeholder in s_placeholders)
        {
            if (Ascii.EqualsIgnoreCase(trimmed, placeholder))
            {
                return true;
            }
        }

        // The second form is a spreadsheet's error, such as #DIV/0!
        return trimmed is [] or [(byte)'#', .., (byte)'!' or (byte)'?'];
    }

    private static Vote NumberVote(byte[] text)
    {
        if (text.Length == 0)
        {
            return Vote.ConversionError;
        }

        var (point, comma) = (new byte[ColumnKey.MaxLength(text.Length)], new byte[ColumnKey.MaxLength(text.Length)]);
        var (asPoint, asComma) = (NumberText.Encode(text, (byte)'.', default, point), NumberText.Encode(text, (byte)',', default, comma));
        return Cast(asPoint > 0, asComma > 0, point.AsSpan(0, asPoint).SequenceEqual(comma.AsSpan(0, asComma)));
    }

    private static Vote DateVote(byte[] text)
    {
        var (dayFirst, monthFirst) = (DateText.Parse(text, DateOrder.DayFirst), DateText.Parse(text, DateOrder.MonthFirst));
        return Cast(dayFirst is not null, monthFirst is not null, dayFirst == monthFirst);
    }

    private static Vote Cast(bool first, bool second, bool same) =>
        first && second ? (same ? Vote.Either : Vote.Ambiguous) : first ? Vote.First : second ? Vote.Second : Vote.ConversionError;

    // An empty sample makes numbers: if text follows, it is still in order, and the warning says so.
    private ColumnType TypeOf(List<SampledValue> sample, bool inferNumbers)
    {
        bool Mostly(Func<byte[], bool> fits) =>
            !sample.Where(value => !fits(value.Text)).Skip(sample.Count / ValuesPerConversionError).Any();

        return sample.Count == 0 ? (inferNumbers ? ColumnType.Number : ColumnType.Text)
            : dates is not null && Mostly(text => dates.ParseExact(text) is not null) ? ColumnType.Date
            : Mostly(text => NumberVote(text) != Vote.ConversionError) ? (inferNumbers ? ColumnType.Number : ColumnType.Text)
            : Mostly(text => dates?.Parse(text) is not null || DateVote(text) != Vote.ConversionError) ? ColumnType.Date
            : ColumnType.Text;
    }

    private char MarkOf(SortColumn column, List<SampledValue> sample, IEnumerable<SampledValue> values)
    {
        const string Cure = "pass --decimal . or --decimal ,";
        var doubtful = sample.FindAll(value => NumberVote(value.Text) == Vote.Ambiguous);
        var vote = OwnVote(column, sample, doubtful.Count > 0 ? values : [], NumberVote, "use different decimal marks; " + Cure)
            ?? (CustomaryMark == '.' ? Vote.First : NeighboursVote(NumberVote));
        if (vote is not null)
        {
            return vote == Vote.First ? '.' : ',';
        }

        if (doubtful.Count == 0)
        {
            return CustomaryMark ?? '.';
        }

        // If every value has the mark, both readings give one order.
        var mark = doubtful[0].Text.Contains((byte)',') ? ',' : '.';
        return doubtful.Count == sample.Count && doubtful.TrueForAll(value => value.Text.Contains((byte)mark))
            ? mark
            : throw Doubt(column, doubtful[0], "may have a decimal mark or a thousands separator; " + Cure);
    }

    private DateOrder OrderOf(SortColumn column, List<SampledValue> sample, IEnumerable<SampledValue> values)
    {
        const string Cure = "pass --date-format dmy or --date-format mdy";
        var doubtful = sample.FindIndex(value =>
            DateVote(value.Text) == Vote.Ambiguous && DateText.Parse(value.Text, DateOrder.Unknown) is null);
        var vote = OwnVote(column, sample, doubtful >= 0 ? values : [], DateVote, "put day and month in different orders; " + Cure)
            ?? (doubtful >= 0 ? NeighboursVote(DateVote) : null);
        return vote switch
        {
            Vote.First => DateOrder.DayFirst,
            Vote.Second => DateOrder.MonthFirst,
            _ when doubtful < 0 => DateOrder.Unknown,
            _ => throw Doubt(column, sample[doubtful], "may have the day or the month first; " + Cure),
        };
    }

    private Vote? OwnVote(
        SortColumn column, List<SampledValue> sample, IEnumerable<SampledValue> further, Func<byte[], Vote> voteOf, string conflict)
    {
        var votes = sample.ConvertAll(value => voteOf(value.Text));
        var (first, second) = (votes.Count(vote => vote == Vote.First), votes.Count(vote => vote == Vote.Second));
        if (Math.Min(first, second) * ValuesPerDissent > first + second)
        {
            var (one, other) = (votes.IndexOf(Vote.First), votes.IndexOf(Vote.Second));
            var earlier = sample[Math.Min(one, other)];
            throw Doubt(column, sample[Math.Max(one, other)], $"and {Excerpt.Of(earlier.Text)} on line {earlier.Line} {conflict}");
        }

        return first + second > 0 ? (first > second ? Vote.First : Vote.Second)
            : further.Select(value => (Vote?)voteOf(value.Text)).FirstOrDefault(vote => vote is Vote.First or Vote.Second);
    }

    private Vote? NeighboursVote(Func<byte[], Vote> voteOf) =>
        Neighbours.Select(value => voteOf(value.Text)).Where(vote => vote is Vote.First or Vote.Second).Distinct().ToList() is [var only]
            ? only
            : null;

    private SortException Doubt(SortColumn column, SampledValue value, string problem) =>
        new($"{file}: line {value.Line}: in column {Excerpt.Of(column.Name)}, {Excerpt.Of(value.Text)} {problem}");
}
