using System.Net;
using HistoSort.Actors.Worker;
using HistoSort.Platform;
using HistoSort.Shuffle;

namespace HistoSort.Clustering;

/// <summary>
/// A running seed or worker. Whenever it loses its place in the cluster it starts anew at the same address, until it is disposed.
/// </summary>
internal sealed class ClusterMember : IAsyncDisposable
{
    private readonly TaskCompletionSource _stopping = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private readonly ClusterConfig _config;
    private readonly RejoinState _rejoin;
    private readonly NodeSettings? _worker;
    private readonly TimeSpan _leaveTimeout;

    private ClusterMember(ClusterConfig config, Addresses addresses, NodeSettings? worker, Action<string> log)
    {
        (_config, _worker, _leaveTimeout) = (config, worker, config.Time("leave-timeout"));
        _rejoin = new RejoinState(config, log);
        var patience = config.Time("reach-timeout");
        var process = new ClusterSystem(config, addresses, log);
        Address = process.Self;
        Stopped = RunAsync(
            process, addresses.Port == 0 ? addresses with { Bound = new IPEndPoint(addresses.Bound.Address, Address.Port) } : addresses);
        Up = WaitUntilUpAsync(patience);
    }

    /// <summary>The advertised address.</summary>
    public HostPort Address { get; }

    /// <summary>The actor system that it runs now.</summary>
    public ClusterSystem? Process { get; private set; }

    public MutualTls? Tls => _config.Tls;

    /// <summary>Completes when it has joined a cluster for the first time, or has stopped.</summary>
    public Task Up { get; }

    /// <summary>Completes after it is disposed, or fails if it cannot go on.</summary>
    public Task Stopped { get; }

    /// <summary>Opens the ports and starts to join.</summary>
    /// <param name="options">Its contacts are the seeds. A seed needs none.</param>
    /// <param name="binding">Where to listen.</param>
    /// <param name="worker">What a node gives to jobs; null starts a seed.</param>
    /// <param name="log">Takes a line for each change in the cluster.</param>
    /// <param name="cancellation">Stops the start.</param>
    public static async Task<ClusterMember> StartAsync(
        ClusterOptions options,
        Binding binding,
        NodeSettings? worker,
        Action<string> log,
        CancellationToken cancellation = default)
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

    private async Task RunAsync(ClusterSystem process, Addresses addresses)
    {
        while (await RunUntilRemovedAsync(process).ConfigureAwait(false) is { } reason)
        {
            _rejoin.Log($"{reason}; joining again");
            process = await WorkerThreads.Run(() => new ClusterSystem(_config, addresses, _rejoin.Log)).ConfigureAwait(false);
        }
    }

    /// <summary>The reason to start again, or null after a clean leave.</summary>
    private async Task<string?> RunUntilRemovedAsync(ClusterSystem process)
    {
        Process = process;
        await using (process.ConfigureAwait(false))
        {
            var ended = new TaskCompletionSource<string>(TaskCreationOptions.RunContinuationsAsynchronously);
            var membership = process.System.ActorOf(
                LocalActors.Props(() => new MembershipActor(process, _rejoin, _worker, ended)), ClusterSystem.MembershipName);
            if (await Task.WhenAny(_stopping.Task, ended.Task).ConfigureAwait(false) == ended.Task)
            {
                return await ended.Task.ConfigureAwait(false);
            }

            process.System.Stop(membership);
            await Task.WhenAll(process.Runtime.StopNodeAsync(), process.LeaveAsync()).WaitAsync(_leaveTimeout)
                .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            return null;
        }
    }

    private async Task WaitUntilUpAsync(TimeSpan patience)
    {
        var upOrStopped = Task.WhenAny(_rejoin.Up.Task, Stopped).Unwrap();
        await upOrStopped.WaitAsync(patience).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        if (!upOrStopped.IsCompleted && await Diagnosis.ExplainAsync(_config, Address).ConfigureAwait(false) is var why
            && !upOrStopped.IsCompleted)
        {
            _rejoin.Log($"cannot join the cluster yet, and keeps trying: {why}");
        }

        await upOrStopped.ConfigureAwait(false);
    }
}
