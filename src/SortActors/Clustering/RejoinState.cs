namespace HistoSort.Clustering;

/// <summary>
/// What a member keeps when it restarts its actor system to join again. Only its <see cref="MembershipActor"/> touches it.
/// </summary>
internal sealed class RejoinState(ClusterConfig config, Action<string> log)
{
    public TimeSpan Poll { get; } = config.Time("poll");

    public TimeSpan StableAfter { get; } = config.Time("stable-after");

    public TimeSpan MinorityWait { get; } = config.Time("minority-wait");

    public TimeSpan FoundAfter { get; } = config.Time("found-after");

    public Action<string> Log => log;

    /// <summary>The seeds that it was given, and those that it has met since.</summary>
    public HashSet<HostPort> Seeds { get; } = [.. config.Contacts];

    /// <summary>Members to ask for a way in, beside the seeds.</summary>
    public HostPort[] Known { get; set; } = [];

    /// <summary>After a minority: the size that its cluster had, and until when that counts.</summary>
    public (int Size, TimeSpan Until) Quorum { get; set; }

    /// <summary>A seed that gave its cluster up for a larger one founds no other before this.</summary>
    public TimeSpan FoundFrom { get; set; }

    /// <summary>Completes when it is first up.</summary>
    public TaskCompletionSource Up { get; } = new(TaskCreationOptions.RunContinuationsAsynchronously);
}
