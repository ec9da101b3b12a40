using System.Runtime.ExceptionServices;
using Akka.Actor;
using HistoSort.Actors.Protocol;
using HistoSort.Actors.Worker;
using HistoSort.Pipeline;
using HistoSort.Pipeline.Queries;
using HistoSort.Pipeline.Seams;
using HistoSort.Platform;
using HistoSort.Shuffle;

namespace HistoSort.Actors.Driver;

/// <summary>
/// Runs a job's steps on <see cref="ProcessorActor"/>s, in this process or on a cluster's nodes. It turns each call into a command for
/// the job's <see cref="JobActor"/>, which lives under <c>/system/histosort-job-*</c>, and holds what the two share.
/// </summary>
internal sealed class ActorExecutor : IExecutor
{
    private readonly Lifetime _life = new();
    private readonly TaskCompletionSource<Exception> _failed = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private readonly TaskCompletionSource _ended = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private IActorRef _actor = ActorRefs.Nobody;
    private CancellationTokenRegistration _cancellation;

    private ActorExecutor(ISplitSource source, ITransport? transport, JobSettings settings, JobLog log)
    {
        (Source, Settings, Log) = (source, settings, log);

        // A driver that is a member of the cluster takes calls as any node does.
        Connections = transport?.Open(Serve, dialsOut: !settings.WatchesNodes);
        Payloads = new PayloadStore(Connections);
    }

    public Guid Id { get; } = Guid.NewGuid();

    public ISplitSource Source { get; }

    /// <summary>The source again, if the job runs on a cluster.</summary>
    public IClusterPlan? ClusterPlan { get; private init; }

    public bool NodesHoldData => ClusterPlan?.NodesHoldData == true;

    public JobSettings Settings { get; }

    public JobLog Log { get; }

    public PayloadStore Payloads { get; }

    public IConnectionMultiplexer? Connections { get; }

    /// <summary>Cancelled when the job stops taking commands.</summary>
    public CancellationToken Ending => _life.Token;

    /// <summary>Completes when the job's actors have stopped and its nodes have freed it.</summary>
    public Task Ended => _ended.Task;

    public static ActorExecutor Local(
        ActorSystem system, ILocalPlan plan, JobSettings settings, JobLog log, CancellationToken cancellation) =>
        new ActorExecutor(plan, null, settings, log).Start(system, new LocalPayload(plan), null, cancellation);

    /// <summary>Starts a job on these <see cref="NodeActor"/>s.</summary>
    public static ActorExecutor OnNodes(
        ActorSystem system,
        ITransport transport,
        IReadOnlyList<IActorRef> nodes,
        IClusterPlan plan,
        JobSettings settings,
        JobLog log,
        CancellationToken cancellation)
    {
        cancellation.ThrowIfCancellationRequested();
        var description = BinaryIo.ToBytes(plan.Describe);
        var executor = new ActorExecutor(plan, transport, settings, log) { ClusterPlan = plan };
        return executor.Start(system, executor.Payloads.Pack(PayloadStore.WholeJob, plan, writer =>
        {
            writer.Write(plan.WorkloadName);
            writer.WriteBlob(description);
        }), nodes, cancellation);
    }

    public Task<Loaded> SortRunsAsync() => RunAsync(new LoadCommand(), command => command.Result);

    public Task QueryAsync(ShardQuery query) => RunAsync(new QueryCommand(query), command => command);

    public Task<MergedPiece[]> ShuffleAndMergeAsync(Partition partition) =>
        RunAsync(new MergeCommand(new PieceTracker(partition, NodesHoldData)), command => command.Pieces.Results);

    public Task RunBlockingAsync(Action step) => WorkerThreads.Run(step);

    public void ReleaseScratch() => _actor.Tell(new ReleaseScratch(Id), ActorRefs.NoSender);

    /// <summary>Lets a node that came up later take splits, and pieces if the merge has not begun.</summary>
    public void AddNode(IActorRef node) => _actor.Tell(new NodeJoined(node), ActorRefs.NoSender);

    /// <summary>Gives a node up without waiting for its silence. The reason ends the sentence "node X ...".</summary>
    public void RemoveNode(IActorRef node, string reason, bool mayReturn) =>
        _actor.Tell(new NodeLeft(node, reason, mayReturn), ActorRefs.NoSender);

    public void Abort(Exception error) => _actor.Tell(new EndJob(error), ActorRefs.NoSender);

    public ValueTask DisposeAsync()
    {
        _cancellation.Unregister();
        Abort(SortJob.Disposed());
        return new ValueTask(Ended);
    }

    /// <summary>
    /// Called by the job's actor when it stops taking commands, and again with <paramref name="stopped"/> when it is gone.
    /// </summary>
    public void OnEnd(Exception error, bool stopped)
    {
        Log.State.End(error);
        _failed.TrySetResult(error);
        Blocking.End(_life);
        if (stopped)
        {
            Connections?.Dispose();
            _ended.TrySetResult();
        }
    }

    private ActorExecutor Start(ActorSystem system, Payload description, IReadOnlyList<IActorRef>? nodes, CancellationToken cancellation)
    {
        var open = new OpenJob(Id, 0, description, Payloads.Endpoint, Settings.Processors, Settings.Lease, Settings.OutageTimeout);
        _actor = ((ExtendedActorSystem)system).SystemActorOf(JobActor.Props(this, open, nodes), $"histosort-job-{Id:N}");
        _cancellation = cancellation.Register(() => Abort(new OperationCanceledException(cancellation)));
        return this;
    }

    private async Task<TResult> RunAsync<TCommand, TResult>(TCommand command, Func<TCommand, TResult> result)
        where TCommand : JobCommand
    {
        _actor.Tell(command, ActorRefs.NoSender);
        if (await Task.WhenAny(command.Done.Task, _failed.Task).ConfigureAwait(false) != command.Done.Task)
        {
            ExceptionDispatchInfo.Throw(await _failed.Task.ConfigureAwait(false));
        }

        return result(command);
    }

    private void Serve(Stream connection, CancellationToken cancellation)
    {
        try
        {
            Payloads.Serve(connection, () => DriverLink.Serve(connection, ClusterPlan!, cancellation));
        }
        catch (Exception error) when (error is not PeerLostException && !cancellation.IsCancellationRequested)
        {
            // The driver's own input or output failed, which no retry mends.
            Abort(error);
            throw;
        }
    }
}
