using HistoSort.Partitioning;
using HistoSort.Pipeline.Seams;
using HistoSort.Platform;
using HistoSort.Records.Objects;
using HistoSort.Sorting.Runs;
using HistoSort.Storage.Input;
using HistoSort.Storage.Objects;

namespace HistoSort.Pipeline.Objects;

/// <summary>
/// A job whose runs exist already, as streams of objects. It has one piece, which it passes on in chunks: when one is full, and before it
/// waits for a source, so that a slow source holds back no record that could go.
/// </summary>
/// <param name="sources">The sorted streams.</param>
/// <param name="order">Their order.</param>
/// <param name="take">Takes each chunk, and may block.</param>
internal sealed class PresortedSources<T>(IReadOnlyList<IAsyncEnumerable<T>> sources, Ordering<T> order, Action<IReadOnlyList<T>> take)
    : ILocalPlan, IWorkload, IWorker, IJobOutput
{
    private const int ChunkLength = 1024;

    private int _planned;

    public IKeyOrder Keys { get; } = new ComparedKind<T>(order).Keys;

    public long? TotalSize => null;

    public PartitionOptions Partitioning { get; } = new();

    public bool ReleasesRunsBeforeCommit => true;

    public IWorkload CreateWorkload() => this;

    public IWorker CreateWorker() => this;

    public PlannedSplit? NextSplit(CancellationToken cancellation) =>
        _planned < sources.Count ? new PlannedSplit(new WholeShard(_planned, _planned++, ""), 0, Repeatable: false) : null;

    public string Name(ISplit split) => $"source {split.Input}";

    public byte[]? Sort(ISplit split, List<Run> runs, WorkContext context)
    {
        runs.Add(new UncountedRun<Source>(
            new RunId(split.Number, 0), new Source(sources[split.Input], Name(split), order, context.Cancellation)));
        return null;
    }

    public PieceLayout Layout(Loaded loaded) => new(1, Partitioning);

    public void Begin(Partition partition)
    {
    }

    public MergedPiece Merge(Piece piece, IReadOnlyList<Slice> slices, WorkContext context)
    {
        var output = new Output(take, context);
        Source[] cursors = [.. slices.Select(slice => ((UncountedRun<Source>)slice.Run).Reader)];
        Array.ForEach(cursors, cursor => cursor.BeforeWaiting = output.Flush);
        if (cursors.Length > 0)
        {
            LoserTree<T>.Merge(cursors, order.Comparison, output);
        }

        output.Flush();
        return new MergedPiece(output.Written, 0);
    }

    public PartReport[] Commit(MergedPiece[] pieces) => [new PartReport(pieces[0].Records, 0)];

    // The runs own the sources' enumerators.
    public void Dispose()
    {
    }

    private sealed class Output(Action<IReadOnlyList<T>> take, WorkContext context)
        : RecordOutput<T>(new Piece(0, 0, default, new Rank(long.MaxValue, 0)), context)
    {
        protected override ArraySegment<T> Window(long offset) => new T[ChunkLength];

        protected override void Filled(ArraySegment<T> records, long offset, bool isLast) => take(records);
    }

    /// <summary>Reads one record at a time, so that a source is never asked for more than the merge needs.</summary>
    private sealed class Source(IAsyncEnumerable<T> records, string name, Ordering<T> order, CancellationToken cancellation)
        : RecordCursor<T>(new T[1], 0, 0), IDisposable
    {
        private readonly IAsyncEnumerator<T> _records = records.GetAsyncEnumerator(cancellation);
        private Task _moving = Task.CompletedTask;
        private long _count;

        public Action? BeforeWaiting { get; set; }

        // An enumerator must not be disposed in the middle of a move, and a source that ignores the cancellation may never end its move.
        public void Dispose()
        {
            if (_moving.IsCompleted)
            {
                Blocking.Wait(_records.DisposeAsync().AsTask());
            }
            else
            {
                _ = Blocking.Observed(_moving.ContinueWith(_ => _records.DisposeAsync().AsTask(), TaskScheduler.Default).Unwrap());
            }
        }

        protected override int Refill(T[] buffer)
        {
            var move = _records.MoveNextAsync();
            if (!(move.IsCompletedSuccessfully ? move.Result : Await(move.AsTask())))
            {
                return 0;
            }

            buffer[0] = _records.Current;
            return _count++ == 0 || order.Comparison(Current, buffer[0]) <= 0
                ? 1
                : throw new SortException(
                    $"{name} is not sorted: its record {_count} belongs before the one above it; sort that source first");
        }

        private bool Await(Task<bool> move)
        {
            _moving = Blocking.Observed(move);
            BeforeWaiting?.Invoke();
            return Blocking.Wait(move, cancellation);
        }
    }
}
