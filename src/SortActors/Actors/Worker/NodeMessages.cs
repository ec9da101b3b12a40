using HistoSort.Actors.Protocol;
using HistoSort.Pipeline;
using HistoSort.Shuffle;

namespace HistoSort.Actors.Worker;

/// <summary>Asks a <see cref="NodeActor"/> for <see cref="JobsListed"/>.</summary>
internal sealed record ListJobs : IWireMessage;

/// <summary>A node's size and the jobs that it has now, the oldest few hundred.</summary>
internal sealed record JobsListed(int Processors, long MemoryLimit, long MemoryUsed, HostedJobInfo[] Jobs) : IWireMessage;

/// <summary>A job on a node.</summary>
internal sealed record HostedJobInfo(Guid Job, string Driver, HostState State, TimeSpan Age, JobProgress Progress);

/// <summary>Operator to node, and node to job: end the job without a commit.</summary>
internal sealed record CancelJob(Guid Job, string By) : IJobMessage;

/// <summary>Node to operator: what the job's driver has said of its end so far, unless the job is not known here.</summary>
internal sealed record CancelAnswered(bool IsKnown, JobOutcome Outcome) : IWireMessage;

/// <summary>What a node has to tell of a job.</summary>
internal enum JobEventKind
{
    Started,
    Recovered,
    Finished,
    Failed,
    Cancelled,

    /// <summary>The driver goes on without this node, or the node is stopping.</summary>
    Left,

    /// <summary>The driver fell silent.</summary>
    Abandoned,
}

/// <summary>An entry of a node's log. <c>Detail</c> is the cause of a recovery or of an early end.</summary>
internal sealed record JobEvent(JobEventKind Kind, HostedJobInfo Job, string Detail, int NewRecoveries = 0);
