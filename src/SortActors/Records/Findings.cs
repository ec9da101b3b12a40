using HistoSort.Platform;
using HistoSort.Sorting.Memory;

namespace HistoSort.Records;

/// <summary>What a format counts while it parses, because only the counts of the whole job show whether it guessed right.</summary>
internal enum Finding
{
    /// <summary>A value that does not fit its key's type.</summary>
    ConversionError,
    Row,
    BlankRow,

    /// <summary>A record of any format, counted only where runs do not hold them all.</summary>
    RecordRead,

    /// <summary>A row that does not have the key at all, as opposed to a null.</summary>
    MissingKey,

    /// <summary>A row with more cells than the header has names.</summary>
    WideRow,
    OtherDelimiter,

    /// <summary>A row that reads better with one of these three ways of quoting than with the guessed one.</summary>
    DoubledQuotes,
    BackslashEscapes,
    PlainQuotes,

    /// <summary>A quoted cell of several lines that are plainly not rows.</summary>
    MultilineCell,

    // The rest are estimated from a sample of the values of keys whose type was guessed.
    PlainText,
    TextLikeNumberOrDate,
    DateWithYear,
    JanuaryWithoutYear,
    MidyearWithoutYear,
    DecemberWithoutYear,
    DayWithoutYear,

    /// <summary>Such as <c>Feb 20</c>.</summary>
    DayOrYear,
}

/// <summary>The counts of each <see cref="Finding"/> in a split, an input or a job, with the place of each first one.</summary>
internal sealed class Findings
{
    private const int Kinds = (int)Finding.DayOrYear + 1;

    // By counter. A place is the lines before it in its source, which is a split or an input.
    private readonly List<Tally?> _tallies = [];
    private Func<int, long, string>? _nameOf;

    /// <summary>The number under which a <see cref="RecordBatch"/> counts a finding about a key, or about a whole row.</summary>
    public static int Counter(Finding finding, int key = 0) => (key * Kinds) + (int)finding;

    /// <summary>The findings of a whole job.</summary>
    /// <param name="sources">Those of each split or input, with its number, in input order.</param>
    /// <param name="nameOf">Names the place so many lines into a source.</param>
    public static Findings Sum(IEnumerable<KeyValuePair<int, Findings>> sources, Func<int, long, string> nameOf)
    {
        var sum = new Findings { _nameOf = nameOf };
        foreach (var (source, findings) in sources)
        {
            sum.Add(findings, source);
        }

        return sum;
    }

    public static Findings FromNote(byte[] note)
    {
        var (reader, findings) = (BinaryIo.Reader(note), new Findings());
        findings._tallies.AddRange(reader.ReadList(() =>
            reader.Read7BitEncodedInt64() is > 0 and var count ? new Tally(count, 0, reader.Read7BitEncodedInt64()) : null));
        return findings;
    }

    /// <summary>The bytes that carry a split's findings to the driver; null if there are none.</summary>
    public byte[]? ToNote() => _tallies.Count == 0 ? null : BinaryIo.ToBytes(writer => writer.WriteList(_tallies, tally =>
    {
        writer.Write7BitEncodedInt64(tally?.Count ?? 0);
        if (tally is not null)
        {
            writer.Write7BitEncodedInt64(tally.Place);
        }
    }));

    /// <summary>Adds the next batch's. <paramref name="placeOf"/> gives the lines before an offset in the batch's data.</summary>
    public void Add(RecordBatch batch, Func<int, long> placeOf)
    {
        for (var counter = 0; counter < batch.Counters.Length; counter++)
        {
            if (batch.Counters[counter] is { Count: > 0 } found)
            {
                Add(counter, found.Count, 0, () => placeOf(found.FirstOffset));
            }
        }
    }

    /// <summary>Adds those of a later split or input.</summary>
    public void Add(Findings later, int source = 0)
    {
        for (var counter = 0; counter < later._tallies.Count; counter++)
        {
            if (later._tallies[counter] is { } tally)
            {
                Add(counter, tally.Count, source, () => tally.Place);
            }
        }
    }

    public long Count(Finding finding, int key = 0) => _tallies.ElementAtOrDefault(Counter(finding, key))?.Count ?? 0;

    /// <summary>The file and line of the first one in a <see cref="Sum"/>. It may read the input up to there.</summary>
    public string Place(Finding finding, int key = 0) =>
        _tallies[Counter(finding, key)] is { } first && _nameOf is not null
            ? _nameOf(first.Source, first.Place)
            : throw new InvalidOperationException("Only what a job has found has a place.");

    /// <summary>The warnings that a job's findings call for. They may read the inputs, so they are made before the commit.</summary>
    public List<string> Warnings(RecordFormat format)
    {
        if (_tallies.Count == 0)
        {
            return [];
        }

        List<string> warnings = [.. format.Doubts(this)];
        var keys = Enumerable.Range(0, (_tallies.Count / Kinds) + 1).Where(key => Count(Finding.ConversionError, key) > 0).ToList();
        if (keys.Count > 0)
        {
            var total = keys.Sum(key => Count(Finding.ConversionError, key));
            var first = keys.MinBy(key =>
                _tallies[Counter(Finding.ConversionError, key)] is { } tally ? (tally.Source, tally.Place) : default);
            warnings.Add(
                $"{total} {(total == 1 ? "value" : "values")} {format.DescribeConversionError(first)}; "
                + $"the first is in {Place(Finding.ConversionError, first)}");
        }

        return warnings;
    }

    private void Add(int counter, long count, int source, Func<long> place)
    {
        while (_tallies.Count <= counter)
        {
            _tallies.Add(null);
        }

        _tallies[counter] = _tallies[counter] is { } earlier ? earlier with { Count = earlier.Count + count } : new(count, source, place());
    }

    private sealed record Tally(long Count, int Source, long Place);
}

/// <summary>Counts findings in the batch that is being parsed.</summary>
internal static class BatchFindings
{
    /// <param name="batch">The batch.</param>
    /// <param name="finding">What was found.</param>
    /// <param name="offset">Where its record starts in the parsed data.</param>
    /// <param name="key">The number of the key that it is about, if any.</param>
    /// <param name="count">How many records it stands for.</param>
    public static void Note(this RecordBatch batch, Finding finding, int offset, int key = 0, int count = 1) =>
        batch.Increment(Findings.Counter(finding, key), offset, count);

    public static void NoteConversionError(this RecordBatch batch, int offset, int key) => batch.Note(Finding.ConversionError, offset, key);
}
