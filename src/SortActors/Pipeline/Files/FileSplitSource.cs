using HistoSort.Pipeline.Seams;
using HistoSort.Platform;
using HistoSort.Records;
using HistoSort.Sorting.Runs;
using HistoSort.Storage.Input;

namespace HistoSort.Pipeline.Files;

/// <summary>What every job over files does with its inputs, whether it sorts them or only merges them.</summary>
internal abstract class FileSplitSource(FileSortOptions options, InputSet inputs) : ISplitSource
{
    public IKeyOrder Keys { get; } = new ByteKeyOrder(inputs.Format.Shape);

    public abstract long? TotalSize { get; }

    protected FileSortOptions Options => options;

    protected InputSet Inputs => inputs;

    /// <summary>What the format counted, by the number of the split.</summary>
    protected SortedList<int, Findings> Found { get; } = [];

    public abstract PlannedSplit? NextSplit(CancellationToken cancellation);

    public string Name(ISplit split) => IoError.InputName(inputs.Files[split.Input].Name);

    public void Sorted(ISplit split, byte[]? note)
    {
        if (note is not null)
        {
            Found[split.Number] = Findings.FromNote(note);
        }
    }

    public void AllSorted()
    {
        if (Found.Count > 0)
        {
            inputs.Format.ThrowIfKeyIsMissing(Findings.Sum(Found, Place));
        }
    }

    public IReadOnlyList<string> KeyWarnings() =>
        [.. inputs.Format.KeyWarnings, .. inputs.Doubts(), .. Findings.Sum(Found, Place).Warnings(inputs.Format)];

    public void Finish(JobLog log)
    {
        string[] warnings = [.. inputs.Format.WarningsFor(options.Output), .. inputs.Doubts()];
        log.Update(report => report with { Inferred = inputs.Format.Inferred, Warnings = [.. report.Warnings, .. warnings] });
        if (Found.Count > 0)
        {
            var findings = Findings.Sum(Found, Place);
            inputs.Format.ThrowIfKeyIsMissing(findings);
            findings.Warnings(inputs.Format).ForEach(log.Warn);
            log.Update(report => report with { Records = Math.Max(report.Records, findings.Count(Finding.RecordRead)) });
        }

        inputs.Confirm();
        if (options.Output is { } output)
        {
            new ReplacedInputs(inputs, output, isFolder: options.Parts is not null).ThrowIfChanged();
        }
    }

    public abstract void Dispose();

    /// <summary>Names the place that lies so many lines, or bytes, into a split.</summary>
    protected abstract string Place(int split, long within);
}
