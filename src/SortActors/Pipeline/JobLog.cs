using System.Diagnostics;
using System.Globalization;
using HistoSort.Partitioning;

namespace HistoSort.Pipeline;

/// <summary>Collects a job's report while it runs. Any thread may call it.</summary>
internal sealed class JobLog
{
    // Enough for a picture; a job of millions of splits must not grow with them.
    private const int MostTasks = 20_000;

    private readonly Lock _gate = new();
    private readonly long _started = Stopwatch.GetTimestamp();
    private readonly TimeSpan[] _phases = new TimeSpan[(int)SortPhase.Commit + 1];
    private readonly List<TaskReport> _tasks = [];
    private SortReport _report = new() { Nodes = 1, Processors = 1 };
    private int _builtInOrder;
    private SortPhase _phase;
    private TimeSpan _phaseStart;
    private TimeSpan _exchanging;
    private TimeSpan _merging;

    private TimeSpan Now => Stopwatch.GetElapsedTime(_started);

    public void Enter(SortPhase phase)
    {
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

    /// <summary>A split counts once, and again only if it was lost: those of a head start come by a second time, ready built.</summary>
    public void Built(int split, string processor, TimeSpan took, long spilled, bool recovery)
    {
        lock (_gate)
        {
            if (split >= _builtInOrder || recovery)
            {
                _builtInOrder += split == _builtInOrder ? 1 : 0;
                Add(new TaskReport(processor, SortPhase.Run, Now - took, took) { SpilledBytes = spilled, Recovery = recovery });
            }
        }
    }

    public void Merged(string processor, TimeSpan exchange, TimeSpan merge, long exchanged, long spilled, bool recovery)
    {
        lock (_gate)
        {
            var start = Now - merge;
            if (exchanged > 0)
            {
                Add(new TaskReport(processor, SortPhase.Exchange, start - exchange, exchange) { Recovery = recovery });
            }

            Add(new TaskReport(processor, SortPhase.Merge, start, merge) { SpilledBytes = spilled, Recovery = recovery });
            _report = _report with { ExchangedBytes = _report.ExchangedBytes + exchanged };
            _exchanging += exchange;
            _merging += merge;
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

    private void Add(TaskReport task)
    {
        _report = _report with { SpilledBytes = _report.SpilledBytes + task.SpilledBytes };
        if (_tasks.Count < MostTasks)
        {
            _tasks.Add(task);
        }
    }
}
