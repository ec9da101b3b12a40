using System.Net;
using Akka.Actor;
using HistoSort.Actors.Worker;
using HistoSort.Clustering;

namespace HistoSort.Host.Monitoring;

/// <summary>Looks into a running seed or node for its HTTP port. It asks the actors as a client would, and only when called.</summary>
internal sealed class MemberMonitor(MemberLog log, bool isNode, CancellationToken stopping)
{
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(3);

    private readonly MemberMetrics _metrics = new(log, isNode);
    private volatile ClusterMember? _member;

    public void OnJob(JobEvent entry)
    {
        _metrics.Count(entry);
        log.Job(entry);
    }

    public void Watch(ClusterMember member)
    {
        (_member, log.Address) = (member, member.Address.ToString());
        _ = WatchCertificateAsync(member);
    }

    /// <summary>Health asks no actor: a member that is busy, or that is joining again, would gain nothing from a restart.</summary>
    public async Task<HttpAnswer> AnswerAsync(string path) => path switch
    {
        "/health" => new HttpAnswer(HttpStatusCode.OK, "ok\n"),
        "/ready" => (await LookAsync()).Problem is { } problem
            ? new HttpAnswer(HttpStatusCode.ServiceUnavailable, $"not ready: {problem}\n")
            : new HttpAnswer(HttpStatusCode.OK, "ready\n"),
        "/metrics" => new HttpAnswer(HttpStatusCode.OK, _metrics.Write(await LookAsync()), PrometheusText.ContentType),
        _ => new HttpAnswer(HttpStatusCode.NotFound, "the paths are /health, /ready and /metrics\n"),
    };

    private static async Task<T?> AskAsync<T>(Func<IActorRef> actor, object question) where T : class
    {
        try
        {
            return await actor().Ask<T>(question, Patience);
        }
        catch (Exception error) when (error is AkkaException or InvalidOperationException or OperationCanceledException)
        {
            // The actor system ends whenever the member joins again.
            return null;
        }
    }

    private async Task<MemberLook> LookAsync()
    {
        if (_member is not { Process: { } process } member || stopping.IsCancellationRequested)
        {
            return new MemberLook(stopping.IsCancellationRequested ? "it is stopping" : "it is starting", null, null, null);
        }

        var view = await AskAsync<ClusterView>(() => process.MembershipAt(member.Address), new AskView());
        var isUp = view is { IsUp: true };
        var jobs = isNode && isUp ? await AskAsync<JobsListed>(() => process.NodeAt(member.Address), new ListJobs()) : null;
        var problem = Diagnosis.OwnFault(process.Config.Tls)
            ?? (view is null ? "its actors do not answer"
                : !isUp ? "it has not joined a cluster"
                : isNode && jobs is null ? "it takes no jobs yet"
                : null);
        return new MemberLook(problem, view, jobs, process.Config.Tls?.Certificate.NotAfter);
    }

    /// <summary>Its open connections go on working, so without this only its peers would know.</summary>
    private async Task WatchCertificateAsync(ClusterMember member)
    {
        while (member.Process.Config.Tls is { } tls && !member.Stopped.IsCompleted)
        {
            if (Diagnosis.OwnFault(tls) is { } fault)
            {
                log.Write("error", "certificate", fault);
                return;
            }

            var left = tls.Certificate.NotAfter - DateTime.Now;
            await Task.Delay(TimeSpan.FromSeconds(Math.Clamp(left.TotalSeconds, 1, 60)), CancellationToken.None);
        }
    }
}

/// <summary>A member at one moment. <c>Problem</c> says why it is not ready.</summary>
internal sealed record MemberLook(string? Problem, ClusterView? View, JobsListed? Node, DateTime? CertificateExpires);
