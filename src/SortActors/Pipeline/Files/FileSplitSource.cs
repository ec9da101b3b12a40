using HistoSort.Pipeline.Seams;
using HistoSort.Platform;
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

    /// <summary>The values that did not fit their column, by the number of their split.</summary>
    protected SortedList<int, ConversionErrors> Errors { get; } = [];

    public abstract PlannedSplit? NextSplit(CancellationToken cancellation);

    public string Name(ISplit split) => IoError.InputName(inputs.Files[split.Input].Name);

    public void Sorted(ISplit split, byte[]? note)
    {
        if (note is not null)
        {
            Errors[split.Number] = ConversionErrors.From(note);
        }
    }

    public void Finish(JobLog log)
    {
        string[] warnings = [.. inputs.Format.WarningsFor(options.Output)];
        log.Update(report => report with { Inferred = inputs.Format.Inferred, Warnings = [.. report.Warnings, .. warnings] });
        if (Errors.Count > 0)
        {
            var first = Errors.Values[0];
            log.Warn(first.Warning(inputs.Format, Errors.Values.Sum(errors => errors.Count), Place(Errors.Keys[0], first.Place)));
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
