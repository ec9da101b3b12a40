using System.Diagnostics;
using System.Globalization;
using HistoSort.Partitioning;
using HistoSort.Pipeline.Steps;
using HistoSort.Sorting.Runs;

namespace HistoSort.Pipeline;

/// <summary>Collects a job's report while it runs. Any thread may call it.</summary>
/// <param name="progress">Told how far each phase has come.</param>
internal sealed class JobLog(IProgress<SortProgress>? progress = null)
{
    // Enough for a picture; a job of millions of splits must not grow with them.
    private const int MostTasks = 20_000;

    private readonly Lock _gate = new();
    private readonly long _started = Stopwatch.GetTimestamp();
    private readonly TimeSpan[] _phases = new TimeSpan[(int)SortPhase.Commit + 1];
    private readonly List<TaskReport> _tasks = [];
    private SortReport _report = new() { Nodes = 1, Processors = 1 };
    private long _sortedSize;
    private SortPhase _phase;
    private TimeSpan _phaseStart;
    private TimeSpan _exchanging;
    private TimeSpan _merging;

    public JobState State { get; } = new(progress);

    public IProgress<SortProgress> Progress => State;

    private TimeSpan Now => Stopwatch.GetElapsedTime(_started);

    public void Enter(SortPhase phase)
    {
        State.Enter(phase);
        lock (_gate)
        {
            var now = Now;
            _phases[(int)_phase] += now - _phaseStart;
            (_phase, _phaseStart) = (phase, now);
        }
    }

    public void Update(Func<SortReport, SortReport> change)
    {
        lock (_gate)
        {
            _report = change(_report);
        }
    }

    public void Warn(string warning) => Update(report =>
        report.Warnings.Contains(warning) ? report : report with { Warnings = [.. report.Warnings, warning] });

    /// <param name="processor">Who sorted the split.</param>
    /// <param name="split">What that gave.</param>
    /// <param name="recovery">It redid work that was lost.</param>
    /// <param name="size">What it adds to the progress.</param>
    /// <param name="total">What the progress will reach.</param>
    public void Sorted(string processor, SplitResult split, bool recovery, long size, long? total)
    {
        Add(new TaskReport(processor, SortPhase.Run, Now - split.Took, split.Took)
        {
            SpilledBytes = split.SpilledBytes,
            Recovery = recovery,
        });
        Resumed(split.Resumed, splits: recovery ? 0 : 1, parts: 0);
        State.Report(new SortProgress(SortPhase.Run, Interlocked.Add(ref _sortedSize, size), total));
    }

    public void Merged(string processor, PieceResult piece, bool recovery)
    {
        lock (_gate)
        {
            var start = Now - piece.MergeTime;
            if (piece.ShuffledBytes > 0)
            {
                Add(new TaskReport(processor, SortPhase.Exchange, start - piece.ShuffleTime, piece.ShuffleTime) { Recovery = recovery });
            }

            Add(new TaskReport(processor, SortPhase.Merge, start, piece.MergeTime)
            {
                SpilledBytes = piece.SpilledBytes,
                Recovery = recovery,
            });
            _report = _report with { ExchangedBytes = _report.ExchangedBytes + piece.ShuffledBytes };
            Resumed(piece.Resumed, splits: 0, parts: 1);
            _exchanging += piece.ShuffleTime;
            _merging += piece.MergeTime;
        }
    }

    /// <summary>The report so far, with the balance of these parts and a warning if it misses what was asked.</summary>
    public SortReport Finish(IReadOnlyList<PartReport> parts, PartitionOptions options)
    {
        lock (_gate)
        {
            Enter(_phase);
            var phases = new Dictionary<SortPhase, TimeSpan>();
            for (var phase = SortPhase.Run; phase <= SortPhase.Commit; phase++)
            {
                phases[phase] = _phases[(int)phase];
            }

            // Pieces exchange and merge side by side, so their wall time is divided as the processors' time was.
            phases[SortPhase.Exchange] = _merging > TimeSpan.Zero
                ? phases[SortPhase.Merge] * (_exchanging / (_exchanging + _merging))
                : default;
            phases[SortPhase.Merge] -= phases[SortPhase.Exchange];
            return Balanced(_report with { Parts = parts, Phases = phases, Timeline = [.. _tasks], Strategy = options.Strategy }, options);
        }
    }

    private static SortReport Balanced(SortReport report, PartitionOptions options)
    {
        long total = 0, largest = 0, slack = 0;
        foreach (var part in report.Parts)
        {
            var size = options.Balance == Balance.Bytes ? part.Bytes : part.Records;
            (total, largest) = (total + size, Math.Max(largest, size));

            // Bytes can be evened only to within a record, which is no miss.
            slack = Math.Max(slack, options.Balance == Balance.Bytes ? part.Bytes / Math.Max(1, part.Records) : 0);
        }

        if (total == 0)
        {
            return report;
        }

        var mean = (double)total / report.Parts.Count;
        report = report with { Imbalance = (largest / mean) - 1 };

        var promised = options.Balance == Balance.Records || options.KeepKeys || !SplitterSearch.PromisesBalance(options.Strategy);
        if (!promised || largest <= SplitterSearch.PartLimit(total, report.Parts.Count, options.Epsilon) + slack)
        {
            return report;
        }

        var cause = options.KeepKeys
            ? "equal keys stay in one part"
            : $"the {options.Strategy.ToString().ToLowerInvariant()} strategy cannot promise a balance";
        var times = (largest / mean).ToString(report.Imbalance < 0.001 ? "0.############" : "0.###", CultureInfo.InvariantCulture);
        var warning = string.Create(
            CultureInfo.InvariantCulture, $"the largest part is {times} times the mean, which misses epsilon {options.Epsilon}: {cause}");
        return report with { Warnings = [.. report.Warnings, warning] };
    }

    private void Resumed(Resumption? resumed, int splits, int parts)
    {
        if (resumed?.Warning is { } warning)
        {
            Warn(warning);
        }
        else if (resumed is not null)
        {
            Update(report => report with
            {
                ResumedSplits = report.ResumedSplits + (splits * resumed.Count),
                ResumedParts = report.ResumedParts + (parts * resumed.Count),
            });
        }
    }

    private void Add(TaskReport task)
    {
        lock (_gate)
        {
            _report = _report with { SpilledBytes = _report.SpilledBytes + task.SpilledBytes };
            if (_tasks.Count < MostTasks)
            {
                _tasks.Add(task);
            }
        }
    }
}
