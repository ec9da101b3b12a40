using HistoSort.Pipeline.Queries;
using HistoSort.Pipeline.Steps;

namespace HistoSort.Pipeline.Seams;

/// <summary>
/// Decides where and when a job's steps run: on the caller's thread, or on actors. The steps themselves are a <see cref="Processor"/>'s.
/// Disposing it stops all work and frees the runs.
/// </summary>
internal interface IExecutor : IAsyncDisposable
{
    /// <summary>Has every split sorted into runs.</summary>
    Task<Loaded> SortRunsAsync();

    /// <summary>Puts each of the query's questions to all shards, and gives it the sum of their answers.</summary>
    Task QueryAsync(ShardQuery query);

    /// <summary>Cuts the runs at the splitters, brings each piece's slices together, and merges them into the output.</summary>
    Task<MergedPiece[]> ShuffleAndMergeAsync(Partition partition);

    /// <summary>Runs a step of the driver's own on a thread that may block.</summary>
    Task RunBlockingAsync(Action step);

    /// <summary>No step follows for now, so the processors give their scratch memory back until the next one.</summary>
    void ReleaseScratch();

    /// <summary>Starts to end the job and free its runs. Calls that are open, and all later ones, fail with the error.</summary>
    void Abort(Exception error);
}

/// <summary>Starts executors for jobs in this process.</summary>
internal interface IJobRunner
{
    IExecutor Start(ILocalPlan plan, int processors, JobLog log, CancellationToken cancellation);
}

/// <summary>Starts executors for jobs on a cluster.</summary>
internal interface ICluster : IDisposable
{
    /// <summary>The processors and the memory of each node.</summary>
    IReadOnlyList<(int Processors, long Memory)> Capacity { get; }

    /// <summary><paramref name="processors"/> is the most on each node, or 0 for each node's own number.</summary>
    IExecutor Start(IClusterPlan plan, int processors, JobLog log, CancellationToken cancellation);
}
