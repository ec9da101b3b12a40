using HistoSort.Sorting.Memory;

namespace HistoSort.Records.Columns;

/// <summary>Checks the types that were guessed from a file's head against a sample of all its values.</summary>
internal static class GuessedTypes
{
    /// <summary>
    /// The rows that a batch's row with this index stands for, which is the step to the next sampled row. The steps grow, so
    /// a small input is checked whole and a large one costs a few hundred samples a batch.
    /// </summary>
    public static int Step(int row) => 1 + (row / 64);

    /// <summary>Whether <see cref="Sample"/> has anything to learn about this key.</summary>
    public static bool IsSampled(ValueEncoder encoder) =>
        encoder is { IsGuessed: true, Column.Type: not (ColumnType.Number or ColumnType.Ip) };

    /// <summary>Counts one value of the row that is about to be added to the batch.</summary>
    public static void Sample(ValueEncoder encoder, ReadOnlySpan<byte> value, RecordBatch batch, int offset, int key)
    {
        var rows = Step(batch.Count);
        if (encoder.Column.Type != ColumnType.Date)
        {
            if (value.Length != encoder.OrderedLength && Lookalikes.IsNumberOrDate(value))
            {
                batch.Note(Finding.TextLikeNumberOrDate, offset, key, rows);
            }
            else if (!TypeInference.IsPlaceholder(value))
            {
                batch.Note(Finding.PlainText, offset, key, rows);
            }
        }
        else if (encoder.Dates.Parse(value) is { } instant)
        {
            var month = DateText.MonthWithoutYear(instant);
            var endsInTwoDigits = Blanks.Trim(value) is [.., (byte)' ', >= (byte)'0' and <= (byte)'9', >= (byte)'0' and <= (byte)'9'];
            batch.Note(month == 0 ? Finding.DateWithYear : endsInTwoDigits ? Finding.DayOrYear : Finding.DayWithoutYear, offset, key, rows);
            if (month is 1 or 12 or (>= 5 and <= 8))
            {
                var season = month == 1 ? Finding.JanuaryWithoutYear
                    : month == 12 ? Finding.DecemberWithoutYear : Finding.MidyearWithoutYear;
                batch.Note(season, offset, key, rows);
            }
        }
    }

    /// <summary>The warnings that a whole job's samples call for.</summary>
    public static IEnumerable<string> Doubts(IEnumerable<ValueEncoder> keys, Findings findings) =>
        keys.Select((encoder, key) => Doubt(encoder, key, findings)).OfType<string>();

    private static string? Doubt(ValueEncoder encoder, int key, Findings findings)
    {
        bool Has(Finding finding) => findings.Count(finding, key) > 0;
        string At(Finding finding) => $"{findings.Place(finding, key)}: column {Excerpt.Of(encoder.Column.Name)}";

        if (findings.Count(Finding.TextLikeNumberOrDate, key) > findings.Count(Finding.PlainText, key))
        {
            return $"{At(Finding.TextLikeNumberOrDate)} mostly looks like numbers or dates, and was sorted as text; "
                + "add :number, :natural or :date (with --date-format for an unusual spelling), or :text to keep this order";
        }

        if (Has(Finding.DayOrYear) && !Has(Finding.DayWithoutYear))
        {
            return $"{At(Finding.DayOrYear)} was read as a month and a day; "
                + $"add :date if that is right, or pass --date-format '%b %y' for a year";
        }

        var spansNewYear = Has(Finding.DecemberWithoutYear) && Has(Finding.JanuaryWithoutYear) && !Has(Finding.MidyearWithoutYear);
        return Has(Finding.DayWithoutYear) && (spansNewYear || Has(Finding.DateWithYear))
            ? $"{At(Finding.DayWithoutYear)} has dates with no year, which went from January to December and before any with one; "
                + "add the year to them, or add :date to keep this order"
            : null;
    }
}
