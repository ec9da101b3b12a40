using Akka.Actor;
using HistoSort.Diagnostics;
using HistoSort.Platform;
using HistoSort.Records.Objects;

namespace HistoSort.Pipeline.Objects;

/// <summary>A <see cref="SortJob"/> over records of a type, from its start to its end: what <see cref="SortedShards{T}"/> drives.</summary>
/// <param name="plan">The plan.</param>
/// <param name="job">The running job.</param>
/// <param name="trace">Told how the job ended.</param>
/// <param name="ended">Called once all is freed.</param>
internal sealed class TypedJob<T>(TypedPlan<T> plan, SortJob job, JobTrace? trace, Action ended) : IRunningJob
{
    // A plan has one destination at a time.
    private readonly SemaphoreSlim _merging = new(1);
    private readonly Lifetime _life = new();
    private Exception? _outcome;
    private Task? _disposal;

    public TypedPlan<T> Plan => plan;

    public SortReport Report { get; private set; } = new();

    public void Abort(Exception error) => job.Abort(error);

    /// <summary>Gives a node up as soon as the cluster has, without waiting out its silence.</summary>
    public void Watch(IEnumerable<IActorRef> nodes)
    {
        foreach (var node in nodes)
        {
            _ = node.WatchAsync(_life.Token).ContinueWith(
                _ => job.RemoveNode(node, "left the cluster"),
                CancellationToken.None,
                TaskContinuationOptions.OnlyOnRanToCompletion,
                TaskScheduler.Default);
        }
    }

    public Task<long> LoadAsync(CancellationToken cancellation) => AskAsync(async job =>
    {
        var loaded = await job.LoadAsync().ConfigureAwait(false);
        Report = job.Log.Finish([], new PartitionOptions());
        return loaded.Total.Records;
    }, cancellation);

    /// <summary>A cancellation ends the wait alone, so the shards stay loaded.</summary>
    public async Task<TAnswer> AskAsync<TAnswer>(Func<SortJob, Task<TAnswer>> ask, CancellationToken cancellation)
    {
        try
        {
            cancellation.ThrowIfCancellationRequested();
            var answer = await Blocking.Observed(ask(job)).WaitAsync(cancellation).ConfigureAwait(false);
            _outcome = null;
            return answer;
        }
        catch (Exception error)
        {
            _outcome = error;
            throw;
        }
    }

    public Task<Partition> PartitionAsync(int parts, PartitionOptions options, CancellationToken cancellation)
    {
        Parts.Validate(parts, options);
        return AskAsync(async job => Reported(await job.PartitionAsync(parts, options).ConfigureAwait(false), options), cancellation);
    }

    /// <summary>Merges into a destination, which it disposes, or with null into the sinks that the nodes registered.</summary>
    public async Task<SortReport> MergeAsync(
        Partition partition, PartitionOptions options, Destination<T>? destination, CancellationToken cancellation)
    {
        using (destination)
        {
            return await AskAsync(async job =>
            {
                await _merging.WaitAsync(cancellation).ConfigureAwait(false);
                try
                {
                    // Nodes cannot be told to skip what is left, so there a cancellation ends the job.
                    using var stop = destination is null
                        ? cancellation.Register(() => job.Abort(new OperationCanceledException(cancellation)))
                        : default;
                    plan.MergeInto(destination, partition);
                    await job.MergeAsync(partition).ConfigureAwait(false);
                    Reported(partition, options);
                    return Report;
                }
                finally
                {
                    _merging.Release();
                }
            }, cancellation).ConfigureAwait(false);
        }
    }

    public Task DisposeAsync()
    {
        lock (_merging)
        {
            return _disposal ??= EndAsync();
        }
    }

    private Partition Reported(Partition partition, PartitionOptions options)
    {
        var parts = Enumerable.Range(0, partition.Count).Select(partition.Size)
            .Select(size => size.Records >= 0
                ? size
                : throw new SortException("the comparer is inconsistent: its parts overlap. Make it a total order"))
            .Select(size => new PartReport(size.Records, plan.HasCodec ? size.Bytes - (size.Records * RecordFrames<T>.Header) : 0));
        Report = job.Log.Finish([.. parts], plan.HasCodec ? options : options with { Balance = Balance.Records });
        return partition;
    }

    private async Task EndAsync()
    {
        _life.Dispose();
        job.Abort(new ObjectDisposedException(nameof(SortedShards<T>)));
        await job.DisposeAsync().ConfigureAwait(false);
        plan.Dispose();
        trace?.End(Report, _outcome);
        ended();
    }
}

/// <summary>A job as its sorter sees it at shutdown.</summary>
internal interface IRunningJob
{
    void Abort(Exception error);

    Task DisposeAsync();
}
