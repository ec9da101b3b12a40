using System.Diagnostics;
using HistoSort.Actors.Protocol;
using HistoSort.Partitioning;
using HistoSort.Pipeline;
using HistoSort.Pipeline.Queries;
using HistoSort.Shuffle;
using HistoSort.Sorting.Runs;

namespace HistoSort.Actors.Worker;

/// <summary>The heavy half of a <see cref="ProcessorActor"/>: its shard and scratch memory, used by one worker thread at a time.</summary>
internal sealed class Processor
{
    private readonly HostedJob _job;
    private readonly Shard _shard = new();
    private IWorker? _worker;

    private Processor(HostedJob job)
    {
        _job = job;
        Users = new RefCount(Free);
        job.Exchange.Add(_shard, Users);
    }

    public RefCount Users { get; }

    private IWorker Worker => _worker ??= _job.Workload!.CreateWorker();

    /// <summary>A processor, unless the job is freed already.</summary>
    public static Processor? Join(HostedJob job) => job.Users.TryEnter() ? new Processor(job) : null;

    public IJobMessage Build(Split split, CancellationToken cancellation)
    {
        var started = Stopwatch.GetTimestamp();
        var context = new WorkContext(null, cancellation);
        try
        {
            cancellation.ThrowIfCancellationRequested();
            var (runs, note) = Worker.Build(split, context);
            _shard.Add(runs);
            var total = runs.Aggregate(default(Rank), (sum, run) => sum + new Rank(run.End.Index, run.End.Bytes));
            return new SplitBuilt(
                _job.Id,
                split.Number,
                total,
                runs.Sum(run => run.KeyBytes),
                runs.Count,
                context.SpilledBytes,
                Stopwatch.GetElapsedTime(started),
                note);
        }
        catch (Exception error)
        {
            return Failed(error, null, cancellation);
        }
    }

    public Answer Answer(Question question, int attempt, CancellationToken cancellation) => _shard.Ask(question, attempt, cancellation);

    public IJobMessage Merge(MergePiece command, CancellationToken cancellation)
    {
        var started = Stopwatch.GetTimestamp();
        var context = new WorkContext(_job.Advance, cancellation);
        try
        {
            cancellation.ThrowIfCancellationRequested();
            using var gathered = _job.Exchange.Gather(command.Attempt, command.Piece, Worker, context);
            var exchange = Stopwatch.GetElapsedTime(started);
            var result = Worker.Merge(command.Piece, gathered.Slices, context);
            var merge = Stopwatch.GetElapsedTime(started) - exchange;
            return new PieceMerged(
                _job.Id, command.Attempt, command.Piece, result, gathered.ExchangedBytes, context.SpilledBytes, exchange, merge);
        }
        catch (Exception error)
        {
            return Failed(error, command.Piece, cancellation);
        }
    }

    private IJobMessage Failed(Exception error, Piece? piece, CancellationToken cancellation) => error switch
    {
        _ when cancellation.IsCancellationRequested => new WorkInterrupted(_job.Id, piece, null),
        SlicesMissingException missing => new WorkInterrupted(_job.Id, piece, missing.Peer),
        PeerLostException => new WorkInterrupted(_job.Id, piece, _job.Driver),
        _ => new WorkFailed(_job.Id, _job.PayloadStore.PackError(error)),
    };

    private void Free()
    {
        try
        {
            _shard.Dispose();
            _worker?.Dispose();
        }
        finally
        {
            _job.Users.Leave();
        }
    }
}
