using System.Diagnostics;
using System.Diagnostics.CodeAnalysis;
using System.Diagnostics.Metrics;
using System.Runtime.CompilerServices;
using HistoSort.Platform;

namespace HistoSort.Diagnostics;

/// <summary>One job's span and metrics, under the name <c>HistoSort</c>.</summary>
internal abstract class JobTrace
{
    private static bool s_loaded;

    /// <summary>Null while nobody can be listening, which spares the ordinary command the load of the diagnostics assembly.</summary>
    /// <param name="kind">The job's <c>histosort.kind</c>.</param>
    public static JobTrace? Start(string kind)
    {
        s_loaded = s_loaded || Compilation.IsNative || Array.Exists(
            AppDomain.CurrentDomain.GetAssemblies(),
            assembly => assembly.ManifestModule.ScopeName == "System.Diagnostics.DiagnosticSource.dll");
        return s_loaded ? StartRecorded(kind) : null;
    }

    /// <summary>Call once, with what the job did if it got that far, and with its error if it had one.</summary>
    public abstract void End(SortReport? report, Exception? error);

    [MethodImpl(MethodImplOptions.NoInlining)]
    [SuppressMessage("Performance", "CA1859", Justification = "Naming the class in the signature would load the assembly.")]
    private static JobTrace StartRecorded(string kind) => new Recorded(kind);

    private sealed class Recorded : JobTrace
    {
        private const string Name = "HistoSort";

        private static readonly ActivitySource s_source = new(Name);
        private static readonly Meter s_meter = new(Name);
        private static readonly UpDownCounter<long> s_active = s_meter.CreateUpDownCounter<long>(
            "histosort.jobs.active", "{job}", "Jobs that are running or loaded.");
        private static readonly Histogram<double> s_duration = s_meter.CreateHistogram<double>(
            "histosort.job.duration", "s", "A job's time from start to end.");
        private static readonly Histogram<double> s_phase = s_meter.CreateHistogram<double>(
            "histosort.phase.duration", "s", "A job's time in each phase.");
        private static readonly (Counter<long> Counter, Func<SortReport, long> Read)[] s_counts =
        [
            (s_meter.CreateCounter<long>("histosort.records", "{record}", "Records read."), report => report.Records),
            (
                s_meter.CreateCounter<long>("histosort.rounds", "{round}", "Rounds of each job's last search."),
                report => report.Rounds.Count),
            (s_meter.CreateCounter<long>("histosort.spilled", "By", "Bytes written to temporary files."), report => report.SpilledBytes),
            (
                s_meter.CreateCounter<long>("histosort.exchanged", "By", "Bytes of slices sent between nodes."),
                report => report.ExchangedBytes),
            (
                s_meter.CreateCounter<long>("histosort.recovered", "{split}", "Splits sorted again after a loss."),
                report => report.RecoveredSplits),
        ];

        private readonly long _started = Stopwatch.GetTimestamp();
        private readonly KeyValuePair<string, object?> _kind;
        private readonly Activity? _activity;

        public Recorded(string kind)
        {
            _kind = new("histosort.kind", kind);

            // The job outlives the call that starts it, so its span is a child of the caller's and never the current one.
            var caller = Activity.Current;
            _activity = s_source.StartActivity("histosort.job")?.SetTag(_kind.Key, kind);
            Activity.Current = caller;
            s_active.Add(1, _kind);
        }

        public override void End(SortReport? report, Exception? error)
        {
            var outcome = new KeyValuePair<string, object?>(
                "histosort.outcome", error is null ? "finished" : error is OperationCanceledException ? "cancelled" : "failed");
            s_active.Add(-1, _kind);
            s_duration.Record(Stopwatch.GetElapsedTime(_started).TotalSeconds, _kind, outcome);
            if (report is not null)
            {
                Count(report);
            }

            if (error is not (null or OperationCanceledException))
            {
                _activity?.AddException(error).SetStatus(ActivityStatusCode.Error, error.Message);
            }

            var current = Activity.Current;
            _activity?.SetTag(outcome.Key, outcome.Value).Stop();
            Activity.Current = current;
        }

        private void Count(SortReport report)
        {
            foreach (var (counter, read) in s_counts)
            {
                counter.Add(read(report), _kind);
                _activity?.SetTag(counter.Name, read(report));
            }

            if (!s_phase.Enabled)
            {
                return;
            }

            foreach (var (phase, time) in report.Phases)
            {
                s_phase.Record(time.TotalSeconds, _kind, new("histosort.phase", phase.ToString().ToLowerInvariant()));
            }
        }
    }
}
