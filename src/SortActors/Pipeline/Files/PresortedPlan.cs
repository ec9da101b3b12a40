using HistoSort.Partitioning;
using HistoSort.Pipeline.Seams;
using HistoSort.Sorting.Runs;
using HistoSort.Storage.Input;

namespace HistoSort.Pipeline.Files;

/// <summary>
/// <c>-m</c>: a job whose runs exist already. Each input is one split and one run, which is read only as it is merged. So the job has
/// one piece and needs constant memory.
/// </summary>
internal sealed class PresortedPlan(FileSortOptions options, InputSet inputs, FileOutput output)
    : FileSplitSource(options, inputs), ILocalPlan, IWorkload, IWorker
{
    private int _planned;

    public override long? TotalSize { get; } = inputs.Size(peekLimit: 0);

    public IWorkload CreateWorkload() => this;

    public IWorker CreateWorker() => this;

    public override PlannedSplit? NextSplit(CancellationToken cancellation) => _planned < Inputs.Files.Count
        ? new PlannedSplit(new WholeFile(_planned, _planned, Inputs.Preamble(Inputs.Files[_planned++])), Size: 0, Repeatable: false)
        : null;

    public byte[]? Sort(ISplit split, List<Run> runs, WorkContext context)
    {
        var blockBytes = (int)Math.Clamp(JobSize.Cap(Options) / 8 / Inputs.Files.Count, 4 << 10, RecordMerger.ChunkBytes);
        var reader = new RecordReader(Inputs, Inputs.Files[split.Input], blockBytes, ((WholeFile)split).HeaderBytes, context.Cancellation);
        runs.Add(new UncountedRun<RecordReader>(new RunId(split.Number, 0), reader));
        return null;
    }

    public MergedPiece Merge(Piece piece, IReadOnlyList<Slice> slices, WorkContext context)
    {
        RecordReader[] readers = [.. slices.Select(slice => ((UncountedRun<RecordReader>)slice.Run).Reader)];
        using var stream = output.Open(piece, context.Cancellation);
        var merged = new RecordMerger(readers, Options.Operator, Inputs).WriteTo(stream, context);
        stream.Finish();
        for (var input = 0; input < readers.Length; input++)
        {
            Found[input] = readers[input].Findings;
        }

        return new MergedPiece(merged.Records, merged.Bytes, merged.Dropped);
    }

    // The inputs belong to the caller, and their readers to the runs.
    public override void Dispose()
    {
    }

    protected override string Place(int split, long within) => Places.Name(Inputs.Format, Inputs.Files[split].Name, within);
}
