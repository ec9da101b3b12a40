using HistoSort.Actors.Protocol;
using HistoSort.Pipeline.Seams;
using HistoSort.Platform;
using HistoSort.Shuffle;
using HistoSort.Sorting.Memory;

namespace HistoSort.Actors.Worker;

/// <summary>What a job's processors on one node share. It is freed when the host and the last processor have left.</summary>
internal sealed class HostedJob : IDisposable
{
    private readonly CancellationTokenSource _closing = new();
    private readonly TaskCompletionSource _freed = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private readonly IConnectionMultiplexer? _connections;
    private int _mergeAttempt;
    private long _merged;

    public HostedJob(Guid id, ITransport? transport, Endpoint? driver)
    {
        (Id, Driver, Users) = (id, driver, new RefCount(Free));
        _connections = transport?.Open(Serve);
        Payloads = new PayloadStore(_connections);
        Shuffle = new SliceShuffle(Payloads);
    }

    public Guid Id { get; }

    public Endpoint? Driver { get; }

    public RefCount Users { get; }

    public PayloadStore Payloads { get; }

    public SliceShuffle Shuffle { get; }

    /// <summary>Watches the calls to the temporary disk, and work that was cancelled.</summary>
    public StallWatch Stalls { get; } = new();

    public string? Warning => _connections?.Warning;

    public IWorkload? Workload { get; set; }

    /// <summary>The scratch memory that the node has granted, which is given back with the job.</summary>
    public (MemoryBudget? Budget, long Bytes) Reserved { get; set; }

    public CancellationToken Closing => _closing.Token;

    public Task Freed => _freed.Task;

    public MergeProgress Merged => new(_mergeAttempt, Interlocked.Read(ref _merged));

    public void BeginMerge(int attempt, Endpoint[] holders)
    {
        (_mergeAttempt, Shuffle.Holders) = (attempt, holders);
        Interlocked.Exchange(ref _merged, 0);
    }

    public void AddMerged(long amount) => Interlocked.Add(ref _merged, amount);

    /// <summary>Stops all work and gives up the host's own use.</summary>
    public void Dispose()
    {
        if (!_closing.IsCancellationRequested)
        {
            _closing.Cancel();
            _connections?.Dispose();
            Users.Dispose();
        }
    }

    private void Serve(Stream connection, CancellationToken cancellation) => Payloads.Serve(connection, () => Shuffle.Serve(connection));

    private void Free()
    {
        try
        {
            Workload?.Dispose();
        }
        finally
        {
            Reserved.Budget?.Release(Reserved.Bytes);
            _freed.SetResult();
        }
    }
}
