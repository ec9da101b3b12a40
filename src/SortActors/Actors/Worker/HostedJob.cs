using HistoSort.Actors.Protocol;
using HistoSort.Pipeline;
using HistoSort.Platform;
using HistoSort.Shuffle;
using HistoSort.Sorting.Memory;

namespace HistoSort.Actors.Worker;

/// <summary>What a job's processors on one node share. It is freed when the host and the last working thread have left.</summary>
internal sealed class HostedJob : IDisposable
{
    private readonly CancellationTokenSource _closing = new();
    private readonly TaskCompletionSource _freed = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private readonly IConnectionMultiplexer? _multiplexer;
    private (MemoryBudget? Budget, long Bytes) _reserved;
    private int _mergeAttempt;
    private long _merged;

    public HostedJob(Guid id, ITransport? transport, Endpoint? driver)
    {
        Id = id;
        Driver = driver;
        Users = new RefCount(Free);
        _multiplexer = transport?.Open(Serve);
        PayloadStore = new PayloadStore(_multiplexer);
        Exchange = new SliceExchange(PayloadStore);
    }

    public Guid Id { get; }

    public Endpoint? Driver { get; }

    public RefCount Users { get; }

    public PayloadStore PayloadStore { get; }

    public SliceExchange Exchange { get; }

    public IWorkload? Workload { get; set; }

    public CancellationToken Closing => _closing.Token;

    public Task Freed => _freed.Task;

    public Merged Merged => new(_mergeAttempt, Interlocked.Read(ref _merged));

    public void BeginMerge(int attempt)
    {
        _mergeAttempt = attempt;
        Interlocked.Exchange(ref _merged, 0);
    }

    public void Advance(long amount) => Interlocked.Add(ref _merged, amount);

    public bool TryReserve(MemoryBudget budget, long bytes)
    {
        var granted = budget.TryReserve(bytes);
        _reserved = granted ? (budget, bytes) : default;
        return granted;
    }

    /// <summary>Runs work on a worker thread and keeps the job's resources alive meanwhile. Only a user may call it.</summary>
    public void Start(Action work)
    {
        if (!Users.TryEnter())
        {
            return;
        }

        WorkerThreads.Start(() =>
        {
            try
            {
                work();
            }
            finally
            {
                Users.Leave();
            }
        });
    }

    /// <summary>Stops all work and gives up the host's own use.</summary>
    public void Dispose()
    {
        if (!_closing.IsCancellationRequested)
        {
            _closing.Cancel();
            _multiplexer?.Dispose();
            Users.Leave();
        }
    }

    private void Serve(Stream connection, CancellationToken cancellation)
    {
        switch ((RequestKind)connection.ReadByte())
        {
            case RequestKind.Payload:
                PayloadStore.Serve(connection);
                break;
            case RequestKind.Slices:
                Exchange.Serve(connection);
                break;
        }
    }

    private void Free()
    {
        try
        {
            Workload?.Dispose();
        }
        finally
        {
            _reserved.Budget?.Release(_reserved.Bytes);
            _freed.SetResult();
        }
    }
}
