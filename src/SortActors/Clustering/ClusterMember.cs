using System.Net;
using Akka.Cluster;
using HistoSort.Actors.Worker;
using HistoSort.Platform;

namespace HistoSort.Clustering;

/// <summary>
/// A running seed or worker. Whenever it loses its place in the cluster it starts anew at the same address, until it is disposed.
/// </summary>
internal sealed class ClusterMember : IAsyncDisposable
{
    private readonly TaskCompletionSource _stopping = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private readonly TaskCompletionSource _wasUp = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private readonly Action<string> _log;

    private ClusterMember(ClusterConfig config, Addresses addresses, NodeSettings? worker, Action<string> log)
    {
        // The actors that read these could not explain a mistake in them.
        Array.ForEach(["poll", "reach-timeout", "found-after", "minority-wait", "stable-after", "leave-timeout"], key => config.Time(key));
        (_log, Process) = (log, new ClusterSystem(config, addresses, log));
        Stopped = RunAsync(
            addresses.Port == 0 ? addresses with { Bound = new IPEndPoint(addresses.Bound.Address, Address.Port) } : addresses, worker);
        Up = WaitUntilUpAsync(config);
    }

    /// <summary>The actor system that it runs now.</summary>
    public ClusterSystem Process { get; private set; }

    /// <summary>The advertised address.</summary>
    public HostPort Address => Process.Self;

    /// <summary>Completes when it has joined a cluster for the first time, or has stopped.</summary>
    public Task Up { get; }

    /// <summary>Completes after it is disposed, or fails if it cannot go on.</summary>
    public Task Stopped { get; }

    /// <summary>Opens the ports and starts to join the options' contacts. With no <paramref name="worker"/> it is a seed.</summary>
    public static async Task<ClusterMember> StartAsync(
        ClusterOptions options, Binding binding, NodeSettings? worker, Action<string> log, CancellationToken cancellation = default)
    {
        var config = new ClusterConfig(options, worker is null ? "seed" : "node", "member");
        var addresses = await binding.ResolveAsync(config, cancellation).ConfigureAwait(false);
        return await WorkerThreads.Run(() => new ClusterMember(config, addresses, worker, log)).ConfigureAwait(false);
    }

    /// <summary>Gives its jobs back to their clients, and leaves the cluster.</summary>
    public async ValueTask DisposeAsync()
    {
        _stopping.TrySetResult();
        await Stopped.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
    }

    private async Task RunAsync(Addresses addresses, NodeSettings? worker)
    {
        var known = new HashSet<HostPort>();
        while (await RunUntilRemovedAsync(Process, worker, known).ConfigureAwait(false) is { } reason)
        {
            _log($"{reason}; joining again");
            Process = await WorkerThreads.Run(() => new ClusterSystem(Process.Config, addresses, _log)).ConfigureAwait(false);
        }
    }

    /// <summary>The reason to start again, or null after a clean leave.</summary>
    private async Task<string?> RunUntilRemovedAsync(ClusterSystem process, NodeSettings? worker, HashSet<HostPort> known)
    {
        await using var running = process.ConfigureAwait(false);
        var ended = new TaskCompletionSource<string>(TaskCreationOptions.RunContinuationsAsynchronously);
        if (worker is not null)
        {
            process.Runtime.StartNode(worker);
            _ = process.Runtime.NodeStopped!.ContinueWith(_ => ended.TrySetResult("its worker has stopped"), TaskScheduler.Default);
        }

        var membership = process.System.ActorOf(
            LocalActors.Props(() => new MembershipActor(process, known, _wasUp, ended, _log)), ClusterSystem.MembershipName);
        if (await Task.WhenAny(_stopping.Task, ended.Task).ConfigureAwait(false) == ended.Task)
        {
            return await ended.Task.ConfigureAwait(false);
        }

        process.System.Stop(membership);
        var cluster = Cluster.Get(process.System);
        await Task.WhenAll(process.Runtime.StopNodeAsync(), cluster.State.Members.IsEmpty ? Task.CompletedTask : cluster.LeaveAsync())
            .WaitAsync(process.Config.Time("leave-timeout")).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        return null;
    }

    private async Task WaitUntilUpAsync(ClusterConfig config)
    {
        var done = Task.WhenAny(_wasUp.Task, Stopped).Unwrap();
        await done.WaitAsync(config.Time("reach-timeout")).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        if (!done.IsCompleted && await Diagnosis.ExplainAsync(config).ConfigureAwait(false) is var why && !done.IsCompleted)
        {
            _log($"cannot join the cluster yet, and keeps trying: {why}");
        }

        await done.ConfigureAwait(false);
    }
}
