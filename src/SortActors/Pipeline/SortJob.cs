using Akka.Actor;
using HistoSort.Actors.Driver;
using HistoSort.Partitioning;
using HistoSort.Pipeline.Queries;

namespace HistoSort.Pipeline;

/// <summary>
/// A running job, for any kind of record and any number of nodes. A sort is <see cref="LoadAsync"/>,
/// <see cref="PartitionAsync"/> and <see cref="MergeAsync"/>; the shards stay loaded for further questions until it is disposed.
/// </summary>
internal sealed class SortJob : IAsyncDisposable
{
    /// <summary>The stated limit: each part costs a few bytes in every run.</summary>
    public const int MaxParts = 1_000_000;

    // What one round's samples may weigh, and what a sample weighs beside its key.
    private const long SampleBytesInRound = 16 << 20;
    private const long SampleOverhead = 96;

    private readonly JobContext _job;
    private readonly IActorRef _actor;
    private readonly CancellationTokenRegistration _cancellation;
    private readonly Lazy<Task<Loaded>> _loaded;

    /// <summary>Starts to load the plan's splits. The job's actors live under <c>/system/histosort-job-*</c>.</summary>
    public SortJob(ActorSystem system, IJobPlan plan, JobSettings settings, JobLog? log = null, CancellationToken cancellation = default)
    {
        cancellation.ThrowIfCancellationRequested();
        _job = new JobContext(plan, settings, log ?? new JobLog());
        _actor = ((ExtendedActorSystem)system).SystemActorOf(JobActor.Props(_job), $"histosort-job-{_job.Id:N}");
        _cancellation = cancellation.Register(() => Abort(new OperationCanceledException(cancellation)));
        _loaded = new(async () => (await RunAsync(new LoadCommand()).ConfigureAwait(false)).Result!);
    }

    /// <summary>Makes the report.</summary>
    public JobLog Log => _job.Log;

    /// <summary>The most samples in one round, which bounds the coordinator's memory.</summary>
    public static long MaxSamples(long meanKeyBytes) => Math.Max(2, SampleBytesInRound / (SampleOverhead + meanKeyBytes));

    /// <summary>Waits until every split is a run.</summary>
    public Task<Loaded> LoadAsync() => _loaded.Value;

    /// <summary>Finds the splitters. With <see cref="PartitionOptions.KeepKeys"/> each then moves to the nearer end of its key.</summary>
    /// <param name="parts">The parts.</param>
    /// <param name="options">How they are balanced.</param>
    /// <param name="groups">With these, only the splitters between groups are found.</param>
    public async Task<Partition> PartitionAsync(int parts, PartitionOptions options, PartGroups? groups = null)
    {
        var loaded = await LoadAsync().ConfigureAwait(false);
        var search = SplitterSearch.ForParts<Sample>(loaded.Total, parts, options, Costs(loaded), every: groups?.Size ?? 1);
        var splitters = await SearchAsync(search, options).ConfigureAwait(false);
        if (options.KeepKeys && splitters.Where(splitter => splitter.HasKey)
            .Select(splitter => splitter.Key!.Key).ToList() is { Count: > 0 } keys)
        {
            var ends = await RankAsync(keys).ConfigureAwait(false);
            var next = 0;
            splitters = [.. splitters.Select(splitter => splitter.HasKey ? Nearer(splitter, ends[next++], options.Balance) : splitter)];
        }

        return new Partition(splitters, loaded.Total, groups);
    }

    /// <summary>
    /// The records within <paramref name="tolerance"/> of these ranks, which may come in any order, each with its true rank.
    /// </summary>
    public async Task<(long Rank, object Record)[]> SelectAsync(IReadOnlyList<long> ranks, long tolerance, PartitionOptions options)
    {
        var loaded = await LoadAsync().ConfigureAwait(false);
        var targets = ranks.Distinct().Order().ToArray();
        var found = await SearchAsync(SplitterSearch.ForRanks<Sample>(loaded.Total, targets, tolerance, options, Costs(loaded)), options)
            .ConfigureAwait(false);
        var records = await FetchAsync([.. found.Select(bound => bound.Key!)]).ConfigureAwait(false);
        return [.. ranks.Select(rank => Array.BinarySearch(targets, rank)).Select(i => (found[i].Rank.Records, records[i]))];
    }

    /// <summary>The records that these samples were taken from.</summary>
    public async Task<object[]> FetchAsync(IReadOnlyList<Sample> samples) =>
        (await InquireAsync(new RecordQuery(samples)).ConfigureAwait(false)).Result;

    /// <summary>For each boxed key, the places before and after the records that equal it.</summary>
    public async Task<(Bound<Sample> Before, Bound<Sample> After)[]> RankAsync(IReadOnlyList<object> keys) =>
        (await InquireAsync(new RankQuery(keys, _job.Plan.Keys)).ConfigureAwait(false)).Result;

    /// <summary>Exchanges and merges every piece, and checks that each accounts for all its records.</summary>
    public async Task<MergedPiece[]> MergeAsync(Partition partition)
    {
        Log.Enter(SortPhase.Merge);
        var merge = await RunAsync(new MergeCommand(partition, _job.Plan.NodesHoldData)).ConfigureAwait(false);
        Log.Enter(SortPhase.Commit);
        return merge.Pieces.Results;
    }

    /// <summary>Lets a node that came up later take splits, and pieces if the merge has not begun.</summary>
    public void AddNode(IActorRef node) => _actor.Tell(new NodeJoined(node), ActorRefs.NoSender);

    /// <summary>Gives a node up without waiting for its silence. The reason ends the sentence "node X ...".</summary>
    public void RemoveNode(IActorRef node, string reason) => _actor.Tell(new NodeLeft(node, reason), ActorRefs.NoSender);

    /// <summary>Fails the job with this error.</summary>
    public void Abort(Exception error) => _actor.Tell(new EndJob(error), ActorRefs.NoSender);

    /// <summary>Tells the nodes to stop all work and free the job.</summary>
    public void Close() => Abort(new ObjectDisposedException(nameof(SortJob)));

    /// <summary>Stops all work and waits until the nodes have freed the job.</summary>
    public async ValueTask DisposeAsync()
    {
        _cancellation.Unregister();
        Close();
        await _job.Ended.ConfigureAwait(false);
    }

    private static Bound<Sample> Nearer(Bound<Sample> splitter, (Bound<Sample> Before, Bound<Sample> After) ends, Balance balance)
    {
        var (back, forth) = (splitter.Rank - ends.Before.Rank, ends.After.Rank - splitter.Rank);
        return (balance == Balance.Bytes ? back.Bytes <= forth.Bytes : back.Records <= forth.Records) ? ends.Before : ends.After;
    }

    private SearchCosts Costs(Loaded loaded) => new(
        loaded.Runs,
        loaded.Processors,
        loaded.Spilled,
        _job.Settings.Remote is not null,
        MaxSamples(loaded.KeyBytes / Math.Max(1, loaded.Total.Records)));

    private async Task<IReadOnlyList<Bound<Sample>>> SearchAsync(ISplitterSearch<Sample> search, PartitionOptions options)
    {
        Log.Enter(SortPhase.Partition);
        if (!search.IsDone)
        {
            await InquireAsync(new HistogramPartitioning(search, _job.Plan.Keys, options.Seed, _job.Settings.Progress))
                .ConfigureAwait(false);
        }

        Log.Update(report => report with { Rounds = search.Rounds });
        return search.Splitters;
    }

    private async Task<T> InquireAsync<T>(T inquiry) where T : ShardQuery
    {
        await RunAsync(new InquireCommand(inquiry)).ConfigureAwait(false);
        return inquiry;
    }

    private async Task<T> RunAsync<T>(T command) where T : JobCommand
    {
        _actor.Tell(command, ActorRefs.NoSender);
        if (await Task.WhenAny(command.Done.Task, _job.Failed).ConfigureAwait(false) != command.Done.Task)
        {
            System.Runtime.ExceptionServices.ExceptionDispatchInfo.Throw(await _job.Failed.ConfigureAwait(false));
        }

        return command;
    }
}
