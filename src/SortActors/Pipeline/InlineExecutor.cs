using HistoSort.Pipeline.Queries;
using HistoSort.Pipeline.Seams;
using HistoSort.Pipeline.Steps;
using HistoSort.Sorting.Runs;

namespace HistoSort.Pipeline;

/// <summary>
/// Runs every step on the caller's thread with one processor, for a job that is over before actors could help. Its tasks are complete
/// when they are returned.
/// </summary>
internal sealed class InlineExecutor : IExecutor
{
    private const string ProcessorName = "processor-0";

    private readonly ILocalPlan _plan;
    private readonly JobLog _log;
    private readonly CancellationToken _cancellation;
    private readonly IWorkload _workload;
    private readonly Processor _processor;

    public InlineExecutor(ILocalPlan plan, JobLog log, CancellationToken cancellation)
    {
        (_plan, _log, _cancellation, _workload) = (plan, log, cancellation, plan.CreateWorkload());
        _processor = new Processor(_workload);
    }

    public Task<Loaded> SortRunsAsync()
    {
        var loaded = new Loaded { Processors = 1 };
        while (_plan.NextSplit(_cancellation) is { } planned)
        {
            var result = _processor.Sort(planned.Split, _cancellation);
            _plan.Sorted(planned.Split, result.Note);
            loaded = loaded.Plus(result);

            // An input that is sorted already has only been opened.
            if (_processor.Shard.IsCounted)
            {
                _log.Sorted(ProcessorName, result, recovery: false, planned.Size, _plan.TotalSize);
            }
        }

        return Task.FromResult(loaded);
    }

    public Task QueryAsync(ShardQuery query)
    {
        for (Answer? answer = null; query.Advance(answer) is { } question;)
        {
            answer = _processor.Shard.Ask(question, attempt: 0, _cancellation);
        }

        return Task.CompletedTask;
    }

    public async Task<MergedPiece[]> ShuffleAndMergeAsync(Partition partition)
    {
        await QueryAsync(new CutQuery(partition.Splitters)).ConfigureAwait(false);
        var (done, total) = (0L, _processor.Shard.IsCounted ? partition.Total.Amount : _plan.TotalSize);
        var pieces = new MergedPiece[partition.Count];
        for (var number = 0; number < pieces.Length; number++)
        {
            var piece = partition.Piece(number);
            var context = new WorkContext(amount => _log.Progress.Report(new(SortPhase.Merge, done += amount, total)), _cancellation);
            var result = _processor.Merge(piece, (set, _) => _processor.Shard.AddSlices(attempt: 0, piece.Number, set.Slices), context);
            _log.Merged(ProcessorName, result, recovery: false);
            pieces[number] = result.Merged;
        }

        return pieces;
    }

    public Task RunBlockingAsync(Action step)
    {
        step();
        return Task.CompletedTask;
    }

    public void ReleaseScratch() => _processor.ReleaseScratch();

    // No call is ever open, and there is no other thread to free the runs on.
    public void Abort(Exception error)
    {
    }

    public ValueTask DisposeAsync()
    {
        _processor.Dispose();
        _workload.Dispose();
        return default;
    }
}
