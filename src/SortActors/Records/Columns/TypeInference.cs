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

    // A typo or a row of units must not turn a column of numbers into text.
    private const int ValuesPerConversionError = 4;

    // Fewer than one value in ten that is spelled the other way is a typo, not a second convention.
    private const int ValuesPerDissent = 10;

    private static readonly string[] s_placeholders = ["-", "--", "?", ".", "na", "n/a", "#n/a", "n.a.", "null", "none", "nat", @"\N"];

    private static readonly ValueEncoder s_withPoint = new(new SortColumn("") { Type = ColumnType.Number }, '.');
    private static readonly ValueEncoder s_withComma = new(s_withPoint.Column, ',');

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

    /// <summary>Rows with equal keys are dropped, so a guessed type must not make different text equal.</summary>
    public bool IsUnique { get; init; }

    /// <summary>What the user should hear about the columns that were settled so far.</summary>
    public List<string> Warnings { get; } = [];

    /// <summary>The type that the text has in some spelling.</summary>
    public static ColumnType TypeOf(byte[] text) =>
        IsAddress(text) ? ColumnType.Ip
        : NumberVote(text) != Vote.ConversionError ? ColumnType.Number
        : DateVote(text) != Vote.ConversionError ? ColumnType.Date
        : ColumnType.Text;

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
        var isGuessed = column.Type == ColumnType.Auto;
        var type = isGuessed ? TypeOf(sample, inferNumbers) : column.Type;
        if (isGuessed && type == ColumnType.Number)
        {
            WarnOfCurrencies(column, sample);
            WarnOfDates(column, sample);
        }

        var spelling = type == ColumnType.Date ? dates ?? new DatePattern(OrderOf(column, sample, values)) : null;
        if (spelling is not null && dates is null)
        {
            WarnOfYearFirst(column, sample, spelling);
        }

        return new ValueEncoder(
            column with { Type = type },
            type == ColumnType.Number ? decimalMark ?? MarkOf(column, sample, values) : '.',
            spelling)
        {
            IsGuessed = isGuessed,
            KeepsSpelling = isGuessed && IsUnique && type != ColumnType.Text,
            OrderedLength = type == ColumnType.Text ? Lookalikes.OrderedLength(sample.Select(value => value.Text)) : 0,
        };
    }

    /// <summary>Adds a warning that starts with a value and its place.</summary>
    public void Warn(SortColumn column, SampledValue value, string problem) => Warnings.Add(About(column, value, problem));

    /// <summary>Whether the text stands for a missing value.</summary>
    public static bool IsPlaceholder(ReadOnlySpan<byte> text)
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

    private static bool IsAddress(byte[] text) => IpText.Encode(text, new byte[ColumnKey.MaxLength(text.Length)]) > 0;

    private static Vote NumberVote(byte[] text)
    {
        if (Blanks.TrimStart(text).IsEmpty)
        {
            return Vote.ConversionError;
        }

        var (point, comma) = (new byte[ColumnKey.MaxLength(text.Length)], new byte[ColumnKey.MaxLength(text.Length)]);
        var (asPoint, asComma) = (s_withPoint.TryEncode(text, point), s_withComma.TryEncode(text, comma));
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
            : Mostly(IsAddress) ? ColumnType.Ip
            : Mostly(text => NumberVote(text) != Vote.ConversionError) ? (inferNumbers ? ColumnType.Number : ColumnType.Text)
            : Mostly(text => dates?.Parse(text) is not null || DateVote(text) != Vote.ConversionError) ? ColumnType.Date
            : ColumnType.Text;
    }

    private void WarnOfCurrencies(SortColumn column, List<SampledValue> sample)
    {
        var amounts = sample.FindAll(value => !AmountText.CurrencyOf(value.Text).IsEmpty);
        var other = amounts.FindIndex(value => !AmountText.CurrencyOf(value.Text).SequenceEqual(AmountText.CurrencyOf(amounts[0].Text)));
        if (other > 0)
        {
            var problem = $"and {Excerpt.Of(amounts[0].Text)} are in different currencies, and were compared by their numbers alone; "
                + "add :number if that is right, or :natural";
            Warn(column, amounts[other], problem);
        }
    }

    private void WarnOfDates(SortColumn column, List<SampledValue> sample)
    {
        if (sample.Count > 1 && sample.TrueForAll(value => Lookalikes.IsMonthAndYear(value.Text)))
        {
            var problem = "may be a month and a year, and was sorted as a number; add :number if that is right, "
                + "or :date with --date-format %m.%Y";
            Warn(column, sample[0], problem);
        }
        else if (sample.Count > 1 && sample.TrueForAll(value => Lookalikes.IsDateWithYearLast(value.Text)))
        {
            var problem = "may be a date that ends with its year, and was sorted as a number; add :number if that is right, "
                + "or :date with --date-format %d%m%Y or %m%d%Y";
            Warn(column, sample[0], problem);
        }
    }

    // Spark's logs write 18/01/29, which is a date with the day first too. The wrong reading scatters neighbouring days over decades.
    private void WarnOfYearFirst(SortColumn column, List<SampledValue> sample, DatePattern taken)
    {
        var dated = sample.FindAll(value => Blanks.TrimStart(value.Text) is [_, _, _, >= (byte)'0' and <= (byte)'9', _, _, ..] text
            && "-/."u8.Contains(text[2]) && text[5] == text[2] && taken.Parse(text) is not null);

        // A series of months names their first days, and not the year 2001.
        if (dated.TrueForAll(value => Blanks.TrimStart(value.Text).StartsWith("01"u8)))
        {
            return;
        }

        var asTaken = dated.ConvertAll(value => taken.Parse(value.Text)?.Seconds);
        var yearFirst = dated.ConvertAll(value => DateText.Parse(value.Text, DateOrder.YearFirst)?.Seconds);
        if (!yearFirst.Contains(null) && 2 * (yearFirst.Max() - yearFirst.Min()) < asTaken.Max() - asTaken.Min())
        {
            Warn(column, dated[0], "was read with the year last, and may start with it; pass --date-format ymd, dmy or mdy");
        }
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

    private SortException Doubt(SortColumn column, SampledValue value, string problem) => new(About(column, value, problem));

    private string About(SortColumn column, SampledValue value, string problem) =>
        $"{file}: line {value.Line}: in column {Excerpt.Of(column.Name)}, {Excerpt.Of(value.Text)} {problem}";
}
