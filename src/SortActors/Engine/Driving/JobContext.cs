using HistoSort.Engine.Protocol;
using HistoSort.Exchange;
using HistoSort.Plans;
using HistoSort.Platform;

namespace HistoSort.Engine.Driving;

/// <summary>What a <see cref="SortJob"/> shares with its actor.</summary>
internal sealed class JobContext
{
    private readonly Lifetime _life = new();
    private readonly TaskCompletionSource<Exception> _failed = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private readonly TaskCompletionSource _ended = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private readonly IConduit? _conduit;

    public JobContext(IJobPlan plan, JobSettings settings, JobLog log)
    {
        (Plan, Settings, Log) = (plan, settings, log);
        var factory = "";
        var description = settings.Remote is null ? [] : BinaryIo.ToBytes(writer => factory = plan.Describe(writer));
        _conduit = settings.Remote?.Transport.Open(Serve);
        Postbox = new Postbox(_conduit);
        Description = Postbox.Pack<Func<IWorkload>>(plan.CreateLocal, writer =>
        {
            writer.WriteBlob(description);
            writer.Write(factory);
        });
    }

    public Guid Id { get; } = Guid.NewGuid();

    public IJobPlan Plan { get; }

    public JobSettings Settings { get; }

    public JobLog Log { get; }

    public Postbox Postbox { get; }

    public Parcel Description { get; }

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
        _conduit?.Dispose();
        _ended.TrySetResult();
    }

    private void Serve(Stream connection, CancellationToken cancellation)
    {
        switch ((Errand)connection.ReadByte())
        {
            case Errand.Parcel:
                Postbox.Serve(connection);
                break;
            case Errand.Plan:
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
