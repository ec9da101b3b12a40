using HistoSort.Partitioning;
using HistoSort.Pipeline.Queries;
using HistoSort.Pipeline.Seams;
using HistoSort.Platform;

namespace HistoSort.Pipeline;

/// <summary>
/// The outline of every job: plan splits, sort runs, find splitters, shuffle, merge, commit. Files and objects go through it, in one
/// process and on a cluster. The runs stay loaded for further sorts and queries until the job is disposed.
/// </summary>
/// <param name="source">Cuts the input into splits. It is disposed with the job.</param>
/// <param name="executor">Decides where and when each step runs.</param>
/// <param name="log">Collects the report.</param>
internal sealed partial class SortJob(ISplitSource source, IExecutor executor, JobLog log) : IAsyncDisposable
{
    /// <summary>The stated limit. Each part costs a few bytes in every run.</summary>
    public const int MaxParts = 1_000_000;

    private readonly Lazy<Task<Loaded>> _loaded = new(executor.SortRunsAsync);

    public JobLog Log => log;

    public static ObjectDisposedException Disposed() => new(null, "The job has been disposed.");

    /// <summary>Plans the splits and sorts each into runs. Only the first call does the work.</summary>
    public async Task<Loaded> LoadAsync()
    {
        var loaded = await _loaded.Value.ConfigureAwait(false);
        source.AllSorted();
        log.Update(report => report with { Records = loaded.Total.Records, Splits = loaded.Splits });
        return loaded;
    }

    /// <inheritdoc cref="ISplitSource.KeyWarnings"/>
    public IReadOnlyList<string> KeyWarnings() => source.KeyWarnings();

    /// <summary>Finds the splitters, which cut the sorted whole into pieces.</summary>
    public async Task<Partition> PartitionAsync(PieceLayout layout)
    {
        var loaded = await LoadAsync().ConfigureAwait(false);
        if (layout.Splitters is { } given)
        {
            return new Partition(given, loaded.Total, layout);
        }

        var search = layout.Limit is { } limit
            ? SplitterSearch.ForFirst<Sample>(loaded.Total, limit, layout.Parts, layout.Options, Costs(loaded))
            : SplitterSearch.ForParts<Sample>(loaded.Total, layout.Parts, layout.Options, Costs(loaded), layout.Groups?.Size ?? 1);
        var splitters = await SearchAsync(search, layout.Options).ConfigureAwait(false);
        if (layout.Options.KeepKeys)
        {
            splitters = await MoveToKeyEndsAsync(splitters, layout.Options.Balance).ConfigureAwait(false);
        }

        return new Partition(layout.LeastBytes > 0 ? layout.Join(splitters) : splitters, loaded.Total, layout);
    }

    /// <summary>Runs every step, and commits the output. A job runs one sort at a time.</summary>
    public async Task<SortReport> SortAsync(IJobOutput output, CancellationToken cancellation = default)
    {
        var loaded = await LoadAsync().ConfigureAwait(false);
        var partition = await PartitionAsync(output.Layout(loaded)).ConfigureAwait(false);

        cancellation.ThrowIfCancellationRequested();
        log.Enter(SortPhase.Merge);

        // A progress bar must hear of the merge before the first byte goes to its terminal.
        log.Progress.Report(new SortProgress(SortPhase.Merge, 0, partition.Total.Amount > 0 ? partition.Total.Amount : source.TotalSize));
        await executor.RunBlockingAsync(() => output.Begin(partition)).ConfigureAwait(false);
        var pieces = await executor.ShuffleAndMergeAsync(partition).ConfigureAwait(false);

        log.Enter(SortPhase.Commit);
        log.Update(report => report with { Records = pieces.Sum(piece => piece.Records + piece.Dropped) });
        if (output.ReleasesRunsBeforeCommit)
        {
            executor.Abort(Disposed());
        }

        PartReport[] parts = [];
        await executor.RunBlockingAsync(() =>
        {
            output.Prepare(pieces, log, cancellation);

            // The input is checked as late as can be, since the commit may replace it.
            source.Finish(log);
            cancellation.ThrowIfCancellationRequested();
            parts = output.Commit(pieces);
        }).ConfigureAwait(false);
        return log.Finish(parts, output.Partitioning);
    }

    /// <summary>Makes calls of the job from a thread that may block, and then disposes it.</summary>
    public T RunAndDispose<T>(Func<SortJob, T> calls)
    {
        try
        {
            return calls(this);
        }
        catch (Exception error)
        {
            log.State.End(error);
            throw;
        }
        finally
        {
            Blocking.Wait(DisposeAsync().AsTask());
        }
    }

    /// <inheritdoc cref="IExecutor.ReleaseScratch"/>
    public void ReleaseScratch() => executor.ReleaseScratch();

    /// <summary>Fails the job with this error.</summary>
    public void Abort(Exception error) => executor.Abort(error);

    /// <summary>Stops all work and waits until the runs are freed on every node.</summary>
    public async ValueTask DisposeAsync()
    {
        await executor.DisposeAsync().ConfigureAwait(false);
        source.Dispose();
    }
}
