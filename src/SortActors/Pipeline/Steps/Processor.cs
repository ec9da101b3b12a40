using System.Diagnostics;
using HistoSort.Partitioning;
using HistoSort.Pipeline.Seams;
using HistoSort.Sorting.Runs;
using HistoSort.Storage.Input;

namespace HistoSort.Pipeline.Steps;

/// <summary>What sorting a split gave. The runs themselves stay in the processor's shard.</summary>
internal sealed record SplitResult(
    int Split, Rank Total, long KeyBytes, int Runs, long SpilledBytes, TimeSpan Took, byte[]? Note, Resumption? Resumed = null);

/// <summary>What merging a piece gave, and what it cost.</summary>
internal sealed record PieceResult(
    MergedPiece Merged, long ShuffledBytes, long SpilledBytes, TimeSpan ShuffleTime, TimeSpan MergeTime, Resumption? Resumed = null);

/// <summary>
/// The steps of one processor: sort a split, answer a question from its <see cref="Shard"/>, and merge a piece. Both executors run
/// this code, one call at a time.
/// </summary>
internal sealed class Processor(IWorkload workload) : IDisposable
{
    private IWorker? _worker;

    public Shard Shard { get; } = new();

    private IWorker Worker => _worker ??= workload.CreateWorker();

    public SplitResult Sort(ISplit split, CancellationToken cancellation)
    {
        cancellation.ThrowIfCancellationRequested();
        var (started, context, runs) = (Stopwatch.GetTimestamp(), new WorkContext(null, cancellation), new List<Run>());
        byte[]? note;
        try
        {
            note = Worker.Sort(split, runs, context);
        }
        catch
        {
            runs.ForEach(run => run.Dispose());
            throw;
        }

        var (total, keyBytes) = (default(Rank), 0L);
        foreach (var run in runs)
        {
            Shard.Add(run);
            (total, keyBytes) = (total + new Rank(run.End.Index, run.End.Bytes), keyBytes + run.KeyBytes);
        }

        var took = context.Prepared + Stopwatch.GetElapsedTime(started);
        return new SplitResult(split.Number, total, keyBytes, runs.Count, context.SpilledBytes, took, note, context.Resumed);
    }

    /// <param name="piece">The piece.</param>
    /// <param name="shuffle">Adds the piece's slices, from wherever their runs are.</param>
    /// <param name="context">Takes the progress.</param>
    public PieceResult Merge(Piece piece, Action<SliceSet, IWorker> shuffle, WorkContext context)
    {
        context.Cancellation.ThrowIfCancellationRequested();
        var started = Stopwatch.GetTimestamp();
        using var set = new SliceSet();
        shuffle(set, Worker);
        var shuffleTime = Stopwatch.GetElapsedTime(started);

        set.Slices.Sort((a, b) => a.Run.Id.Order.CompareTo(b.Run.Id.Order));
        var merged = Worker.Merge(piece, set.Slices, context);
        if (Shard.IsCounted)
        {
            CheckCounts(piece, merged);
        }

        return new PieceResult(
            merged, set.ShuffledBytes, context.SpilledBytes, shuffleTime, Stopwatch.GetElapsedTime(started) - shuffleTime, context.Resumed);
    }

    /// <summary>Frees the worker. The next step makes a new one.</summary>
    public void ReleaseScratch()
    {
        _worker?.Dispose();
        _worker = null;
    }

    public void Dispose()
    {
        Shard.Dispose();
        ReleaseScratch();
    }

    /// <summary>The end-to-end count: every record that was ranked into the piece has been written or dropped.</summary>
    private void CheckCounts(Piece piece, MergedPiece merged)
    {
        var (size, records) = (piece.Size, merged.Records + merged.Dropped);
        if (records != size.Records || (merged.Dropped == 0 && !workload.RewritesRecords && merged.Bytes != size.Bytes))
        {
            throw new SortException(
                $"piece {piece.Number} should hold {size.Records} records in {size.Bytes} bytes, "
                + $"but {records} in {merged.Bytes} were merged; nothing was committed");
        }
    }
}

/// <summary>The slices of one piece, which stay valid until this is disposed.</summary>
internal sealed class SliceSet : IDisposable
{
    public List<Slice> Slices { get; } = [];

    /// <summary>What keeps the slices' runs alive.</summary>
    public List<IDisposable> Owned { get; } = [];

    /// <summary>The bytes that came from other nodes.</summary>
    public long ShuffledBytes { get; set; }

    public void Dispose() => Owned.ForEach(owned => owned.Dispose());
}
