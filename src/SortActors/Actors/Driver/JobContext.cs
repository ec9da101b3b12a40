using HistoSort.Actors.Protocol;
using HistoSort.Pipeline;
using HistoSort.Platform;
using HistoSort.Shuffle;

namespace HistoSort.Actors.Driver;

/// <summary>What a <see cref="SortJob"/> shares with its actor.</summary>
internal sealed class JobContext
{
    private readonly Lifetime _life = new();
    private readonly TaskCompletionSource<Exception> _failed = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private readonly TaskCompletionSource _ended = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private readonly IConnectionMultiplexer? _multiplexer;

    public JobContext(IJobPlan plan, JobSettings settings, JobLog log)
    {
        (Plan, Settings, Log) = (plan, settings, log);
        var factory = "";
        var description = settings.Remote is null ? [] : BinaryIo.ToBytes(writer => factory = plan.Describe(writer));
        _multiplexer = settings.Remote?.Transport.Open(Serve);
        PayloadStore = new PayloadStore(_multiplexer);
        Description = PayloadStore.Pack<Func<IWorkload>>(plan.CreateLocal, writer =>
        {
            writer.WriteBlob(description);
            writer.Write(factory);
        });
    }

    public Guid Id { get; } = Guid.NewGuid();

    public IJobPlan Plan { get; }

    public JobSettings Settings { get; }

    public JobLog Log { get; }

    public PayloadStore PayloadStore { get; }

    public Payload Description { get; }

    /// <summary>Cancelled when the job stops taking commands.</summary>
    public CancellationToken Ending => _life.Token;

    /// <summary>Gives the reason why the job takes no more commands.</summary>
    public Task<Exception> Failed => _failed.Task;

    /// <summary>Completes when the job's actor has stopped.</summary>
    public Task Ended => _ended.Task;

    public void Fail(Exception error)
    {
        _failed.TrySetResult(error);
        _life.Dispose();
    }

    public void End(Exception error)
    {
        Fail(error);
        _multiplexer?.Dispose();
        _ended.TrySetResult();
    }

    private void Serve(Stream connection, CancellationToken cancellation)
    {
        switch ((RequestKind)connection.ReadByte())
        {
            case RequestKind.Payload:
                PayloadStore.Serve(connection);
                break;
            case RequestKind.Plan:
                try
                {
                    Plan.Serve(connection, cancellation);
                }
                catch (Exception error) when (error is not (PeerLostException or EndOfStreamException or OperationCanceledException))
                {
                    // The driver's own input or output failed, which no retry mends.
                    Fail(error);
                    throw;
                }

                break;
        }
    }
}
