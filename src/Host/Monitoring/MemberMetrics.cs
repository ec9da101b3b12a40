using HistoSort.Actors.Protocol;
using HistoSort.Actors.Worker;
using HistoSort.Clustering;

namespace HistoSort.Host.Monitoring;

/// <summary>What <c>/metrics</c> holds. The counters outlast the member's actor system.</summary>
internal sealed class MemberMetrics(MemberLog log, bool isNode)
{
    private readonly long[] _events = new long[Enum.GetValues<JobEventKind>().Length];
    private readonly long _started = DateTimeOffset.UtcNow.ToUnixTimeSeconds();
    private long _recoveries;

    public void Count(JobEvent entry)
    {
        Interlocked.Increment(ref _events[(int)entry.Kind]);
        Interlocked.Add(ref _recoveries, entry.NewRecoveries);
    }

    public string Write(MemberLook look)
    {
        var text = new PrometheusText();
        text.Metric("histosort_info", "The release, role and address.")
            .Sample(1, ("version", WireSerializer.Protocol), ("role", log.Role), ("address", log.Address ?? ""));
        text.Metric("histosort_ready", "1 if /ready succeeds.").Sample(look.Problem is null ? 1 : 0);
        text.Metric("histosort_members", "The members that this one knows of.");
        var members = (look.View?.Members ?? []).ToLookup(member => (member.Role, member.State));
        foreach (var (role, state) in Enum.GetValues<MemberState>().SelectMany(state => new[] { ("seed", state), ("node", state) }))
        {
            text.Sample(members[(role, state)].Count(), ("role", role), ("state", Names.Of(state)));
        }

        if (look.CertificateExpires is { } expires)
        {
            text.Metric("histosort_certificate_expiry_timestamp_seconds", "When the TLS certificate expires.")
                .Sample(new DateTimeOffset(expires).ToUnixTimeSeconds());
        }

        if (isNode)
        {
            WriteCounters(text);
        }

        if (look.Node is { } node)
        {
            WriteNode(text, node);
        }

        text.Metric("histosort_log_dropped_lines_total", "Lines that could not be written in time.").Sample(log.Dropped);
        text.Metric("process_cpu_seconds_total", "User and system CPU time.").Sample(Environment.CpuUsage.TotalTime.TotalSeconds);
        text.Metric("process_resident_memory_bytes", "Resident memory.").Sample(Environment.WorkingSet);
        text.Metric("process_start_time_seconds", "When the process started.").Sample(_started);
        return text.ToString();
    }

    private static void WriteNode(PrometheusText text, JobsListed node)
    {
        text.Metric("histosort_processors", "The most processors that one job gets.").Sample(node.Processors);
        text.Metric("histosort_memory_limit_bytes", "The memory cap of all jobs together.").Sample(node.MemoryLimit);
        text.Metric("histosort_memory_used_bytes", "What jobs hold of it.").Sample(node.MemoryUsed);
        text.Metric("histosort_jobs", "The jobs on this node.");
        foreach (var state in Enum.GetValues<HostState>())
        {
            text.Sample(node.Jobs.Count(job => job.State == state), ("state", Names.Of(state)));
        }

        text.Metric("histosort_job_progress_ratio", "How much of its phase a job has done; NaN while the total is unknown.");
        foreach (var job in node.Jobs)
        {
            var phase = Names.Of(job.Progress.Phase);
            text.Sample(job.Progress.Fraction ?? double.NaN, ("id", $"{job.Job:N}"), ("client", job.Driver), ("phase", phase));
        }
    }

    private void WriteCounters(PrometheusText text)
    {
        text.Metric("histosort_jobs_started_total", "Jobs that came to this node.").Sample(Counted(JobEventKind.Started));
        text.Metric("histosort_jobs_ended_total", "Jobs that ended on this node.");
        foreach (var kind in Enum.GetValues<JobEventKind>().Where(kind => kind >= JobEventKind.Finished))
        {
            text.Sample(Counted(kind), ("outcome", Names.Of(kind)));
        }

        text.Metric("histosort_job_recoveries_total", "Losses of a node or a processor that its jobs went on from.")
            .Sample(Interlocked.Read(ref _recoveries));
    }

    private long Counted(JobEventKind kind) => Interlocked.Read(ref _events[(int)kind]);
}
