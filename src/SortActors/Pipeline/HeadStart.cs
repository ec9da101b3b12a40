using System.Collections.Concurrent;
using System.Diagnostics;
using HistoSort.Sorting.Runs;

namespace HistoSort.Pipeline;

/// <summary>
/// Sorts a local job's first splits on the caller's thread while the actor system starts on another, which takes about as long as
/// sorting 100 MB. It then stands in for the plan: the job gets those splits first, and finds their runs ready.
/// </summary>
internal sealed class HeadStart : IJobPlan, IWorkload
{
    private readonly IJobPlan _plan;
    private readonly IWorkload _workload;
    private readonly Queue<PlannedSplit> _planned = new();
    private readonly ConcurrentDictionary<int, BuiltSplit> _built = new();
    private readonly JobLog _log;
    private readonly CancellationToken _cancellation;

    // Held while a split is built, so that the job takes over between two.
    private readonly Lock _turn = new();
    private volatile bool _overtaken;
    private IWorker? _worker;
    private bool _taken;
    private long _builtSize;

    // The quickest split's, since the first ones wait for the compiler.
    private double _secondsPerUnit = double.PositiveInfinity;

    /// <summary>
    /// Builds splits while <paramref name="goOn"/> says so. It is told how long one thread would need for the rest of the job.
    /// </summary>
    public HeadStart(IJobPlan plan, Func<TimeSpan, bool> goOn, JobLog log, CancellationToken cancellation)
    {
        (_plan, _workload, _log, _cancellation) = (plan, plan.CreateLocal(), log, cancellation);
        try
        {
            _worker = _workload.CreateWorker();
            while (!IsFinished && goOn(Remaining))
            {
                BuildNext();
            }
        }
        catch
        {
            Dispose();
            throw;
        }
    }

    /// <summary>Every split is built.</summary>
    public bool IsFinished { get; private set; }

    public IKeyOrder Keys => _plan.Keys;

    public long? TotalSize => _plan.TotalSize;

    public bool TakesPiecesInAnyOrder => _plan.TakesPiecesInAnyOrder;

    /// <summary>The splits that are left, and a merge, which takes about as long as all splits do.</summary>
    private TimeSpan Remaining => TotalSize is { } total && double.IsFinite(_secondsPerUnit)
        ? TimeSpan.FromSeconds(_secondsPerUnit * ((2.0 * total) - _builtSize))
        : TimeSpan.MaxValue;

    public IWorkload CreateLocal()
    {
        ObjectDisposedException.ThrowIf(Interlocked.Exchange(ref _taken, true), this);
        return this;
    }

    /// <summary>Goes on building while the job's actors start, until they ask for a split.</summary>
    public void RunUntilOvertaken()
    {
        while (!_overtaken && !IsFinished)
        {
            lock (_turn)
            {
                if (!_overtaken)
                {
                    BuildNext();
                }
            }
        }
    }

    /// <summary>Frees the runs, unless a job has taken them over.</summary>
    public void Abandon()
    {
        if (!Interlocked.Exchange(ref _taken, true))
        {
            Dispose();
        }
    }

    public string Describe(BinaryWriter description) => throw new NotSupportedException("A head start is for local jobs.");

    public PlannedSplit? NextSplit(CancellationToken cancellation)
    {
        Overtake();
        return _planned.TryDequeue(out var planned) ? planned : _plan.NextSplit(cancellation);
    }

    public void Built(Split split, byte[]? note) => _plan.Built(split, note);

    public string Name(Split split) => _plan.Name(split);

    // The first processor takes over the scratch memory.
    public IWorker CreateWorker() => new Worker(this, Interlocked.Exchange(ref _worker, null) ?? _workload.CreateWorker());

    public void Dispose()
    {
        Overtake();
        foreach (var run in _built.Values.SelectMany(built => built.Runs))
        {
            run.Dispose();
        }

        _worker?.Dispose();
        _workload.Dispose();
    }

    /// <summary>Returns once this thread builds no more.</summary>
    private void Overtake()
    {
        _overtaken = true;
        _turn.Enter();
        _turn.Exit();
    }

    private void BuildNext()
    {
        if (_plan.NextSplit(_cancellation) is not { } planned)
        {
            IsFinished = true;
            return;
        }

        var (started, context) = (Stopwatch.GetTimestamp(), new WorkContext(null, _cancellation));
        _planned.Enqueue(planned);
        _built[planned.Split.Number] = _worker!.Build(planned.Split, context);
        var took = Stopwatch.GetElapsedTime(started);
        _builtSize += planned.Size;
        _secondsPerUnit = Math.Min(_secondsPerUnit, took.TotalSeconds / Math.Max(1, planned.Size));
        _log.Built(planned.Split.Number, InlineJob.Name, took, context.SpilledBytes, recovery: false);
    }

    private sealed class Worker(HeadStart owner, IWorker inner) : IWorker
    {
        public BuiltSplit Build(Split split, WorkContext context) =>
            owner._built.TryRemove(split.Number, out var built) ? built : inner.Build(split, context);

        public Run Receive(RunId id, Stream source, WorkContext context) => inner.Receive(id, source, context);

        public MergedPiece Merge(Piece piece, IReadOnlyList<Slice> slices, WorkContext context) => inner.Merge(piece, slices, context);

        public void Dispose() => inner.Dispose();
    }
}
