using System.Diagnostics;
using HistoSort.Diagnostics;
using HistoSort.Pipeline;
using HistoSort.Pipeline.Objects;
using HistoSort.Pipeline.Seams;
using HistoSort.Platform;
using HistoSort.Storage.Objects;

namespace HistoSort.Hosting;

/// <summary>Puts the jobs over objects together: it waits for their turn, makes their plan, and chooses their executor.</summary>
/// <param name="runner">The sorter's system, settings and queues.</param>
/// <param name="inlineUpTo">A list of up to this many records is sorted without actors.</param>
internal sealed class ObjectJobs(JobRunner runner, int inlineUpTo)
{
    private static readonly TimeSpan s_retry = TimeSpan.FromMilliseconds(200);

    /// <summary>
    /// Loads an input. The load and each later call on the result take a turn of their own, so idle shards hold up nobody.
    /// </summary>
    public async Task<SortedShards<T>> LoadAsync<T>(SortInput<T> input, IProgress<SortProgress>? progress, CancellationToken cancellation)
    {
        var job = new ObjectJob(new JobActivity(progress), JobTrace.Start(input.Registered is null ? "local" : "cluster"), runner.Calls);
        for (var started = Stopwatch.GetTimestamp(); ; await job.Traced(Task.Delay(s_retry, cancellation)).ConfigureAwait(false))
        {
            var mayWait = input.ExpectedShards is not null
                && (input.ExpectedShardsTimeout == Timeout.InfiniteTimeSpan
                    || Stopwatch.GetElapsedTime(started) < input.ExpectedShardsTimeout);
            using var turn = await job.Traced(runner.Calls.EnterAsync(job.Activity, cancellation)).ConfigureAwait(false);
            var shards = input.Registered is null
                ? await job.Traced(LoadHereAsync(input, job, inline: false, cancellation)).ConfigureAwait(false)
                : await job.Traced(LoadOnClusterAsync(input, job, mayWait, cancellation)).ConfigureAwait(false);
            if (shards is not null)
            {
                shards.ReleaseScratch();
                return shards;
            }
        }
    }

    /// <summary>Loads records, makes one call on them, and ends the job, all in one turn.</summary>
    public async Task<TResult> RunAsync<T, TResult>(
        IEnumerable<T> records, IComparer<T>? order, Func<SortedShards<T>, Task<TResult>> finish, CancellationToken cancellation)
    {
        ArgumentNullException.ThrowIfNull(records);
        var job = new ObjectJob(new JobActivity(), JobTrace.Start("local"), null);
        var list = records as IReadOnlyList<T> ?? await job.Traced(
            OnThreadAsync(() => ShardSplits.ToArray(records, job.Activity, cancellation), job, cancellation)).ConfigureAwait(false);
        if (list.Count <= inlineUpTo)
        {
            return await job.Traced(OnThreadAsync(() => Blocking.Wait(SortAsync(inline: true)), job, cancellation)).ConfigureAwait(false);
        }

        using var turn = await job.Traced(runner.Calls.EnterAsync(job.Activity, cancellation)).ConfigureAwait(false);
        return await job.Traced(SortAsync(inline: false)).ConfigureAwait(false);

        async Task<TResult> SortAsync(bool inline)
        {
            var shards = await LoadHereAsync(SortInput.From(list, order), job, inline, cancellation).ConfigureAwait(false);
            await using (shards.ConfigureAwait(false))
            {
                return await finish(shards).ConfigureAwait(false);
            }
        }
    }

    /// <summary>With <paramref name="inline"/> this call, and every call on its result, does its work before it returns.</summary>
    public async Task<SortedShards<T>> LoadHereAsync<T>(SortInput<T> input, ObjectJob job, bool inline, CancellationToken cancellation)
    {
        var (processors, log) = (inline ? 1 : input.Parallelism ?? runner.Settings.Parallelism, new JobLog(job.Activity));
        LocalObjectPlan<T> Plan() => LocalObjectPlan<T>.Create(input, runner.Storage, processors, job.Activity, cancellation);
        var plan = inline ? Plan() : await PlanAsync(Plan, cancellation).ConfigureAwait(false);
        Func<IExecutor> start = () => inline
            ? new InlineExecutor(plan, log, cancellation)
            : runner.Start(plan, input.Parallelism ?? plan.Useful(processors), log, CancellationToken.None);
        return await SortedShards<T>.LoadAsync(plan, start, log, job, runner, cancellation).ConfigureAwait(false);
    }

    private static async Task<TPlan> PlanAsync<TPlan>(Func<TPlan> plan, CancellationToken cancellation) where TPlan : class, IDisposable
    {
        var planning = WorkerThreads.Run(plan);
        try
        {
            return await planning.WaitAsync(cancellation).ConfigureAwait(false);
        }
        catch
        {
            // The user's list of shards may still be blocking.
            _ = planning.ContinueWith(late => (late.Exception is null ? late.Result : null)?.Dispose(), TaskScheduler.Default);
            throw;
        }
    }

    /// <summary>
    /// Small work has a queue of its own, so that it never waits for a large job. The caller's code may block, so it gets a thread.
    /// </summary>
    private async Task<TResult> OnThreadAsync<TResult>(Func<TResult> work, ObjectJob job, CancellationToken cancellation)
    {
        using var turn = await runner.SmallCalls.EnterAsync(job.Activity, cancellation).ConfigureAwait(false);
        return await Blocking.RunAsync(work, cancellation).ConfigureAwait(false);
    }

    /// <summary>
    /// Returns null if it may wait and the job could not begin, since a shard or a node is not there yet. No record was read then.
    /// </summary>
    private async Task<SortedShards<T>?> LoadOnClusterAsync<T>(
        SortInput<T> input, ObjectJob job, bool mayWait, CancellationToken cancellation)
    {
        runner.ThrowIfStopping();
        var (node, log) = (runner.Node, new JobLog(job.Activity));
        var plan = new ClusterObjectPlan<T>(node.Find<T>(input.Registered!), input, runner.Storage);
        plan.Found += (nodes, shards) => node.NoteJob(plan.WorkloadName, nodes, shards, log).ForEach(warning => runner.Warn(warning, log));
        try
        {
            var nodes = await node.FindNodesAsync(cancellation).ConfigureAwait(false);
            var start = () => runner.Track(() => node.StartJob(plan, nodes, input.Parallelism ?? 0, log));
            return await SortedShards<T>.LoadAsync(plan, start, log, job, runner, cancellation).ConfigureAwait(false);
        }
        catch (SortException) when (mayWait && !plan.HasBegun)
        {
            return null;
        }
    }
}

/// <summary>What stays with one job over objects from the call that starts it to its end.</summary>
/// <param name="activity">Shows whether it moves on.</param>
/// <param name="trace">Its span and metrics.</param>
/// <param name="queue">Where each call on its loaded shards waits for a turn; null if the job has one turn for all.</param>
internal sealed class ObjectJob(JobActivity activity, JobTrace? trace, AdmissionQueue? queue)
{
    private JobTrace? _trace = trace;

    public JobActivity Activity => activity;

    public AdmissionQueue? Queue => queue;

    /// <summary>Only the first call counts.</summary>
    public void End(SortReport? report, Exception? error) => Interlocked.Exchange(ref _trace, null)?.End(report, error);

    /// <summary>Awaits a step whose failure is the job's end.</summary>
    public async Task Traced(Task step)
    {
        try
        {
            await step.ConfigureAwait(false);
        }
        catch (Exception error)
        {
            End(null, error);
            throw;
        }
    }

    public async Task<T> Traced<T>(Task<T> step)
    {
        await Traced((Task)step).ConfigureAwait(false);
        return await step.ConfigureAwait(false);
    }
}
