using HistoSort.Shuffle;

namespace HistoSort.Actors.Driver;

/// <summary>
/// What a <see cref="HealthMonitor"/> knows of one session of a node. Times are in heartbeats, which a pause does not count.
/// </summary>
internal sealed class NodeHealth
{
    public bool WasHeard { get; set; }

    public long ReportsAtLastTick { get; set; }

    public int SilentTicks { get; set; }

    /// <summary>How long it has been silent or stalled.</summary>
    public int LateTicks { get; set; }

    /// <summary>The part of that in which most nodes were well.</summary>
    public int AloneTicks { get; set; }

    /// <summary>The part of it in which any node was well.</summary>
    public int NeedlessTicks { get; set; }

    /// <summary>The heartbeats in which a connection of its broke, since it last finished a task.</summary>
    public int BrokenTicks { get; set; }

    /// <summary>Its last tasks in a row that were slow.</summary>
    public (int Count, TimeSpan Time) Slow { get; set; }

    /// <summary>What its splits cost to sort.</summary>
    public TimeSpan SortTime { get; set; }
}

/// <summary>A node to go on without, and how soon to ask it back, if ever. The reason ends the sentence "node X ...".</summary>
internal sealed record Verdict(NodeState Node, string Reason, TimeSpan? ReturnAfter);

/// <summary>
/// Decides when a job goes on without a node. It waits for one that holds it up for as long as sorting that node's splits again would
/// take, so either choice costs at most twice the better one. It is slow to blame a node for what most of them do, and it waits longer
/// where nodes have been late before and then came back, as they are on a busy machine.
/// </summary>
internal sealed class HealthMonitor(JobSettings settings, WorkerRegistry workers)
{
    // Two nodes can each reach the driver and yet not each other. After this many heartbeats of that, one of them has to go.
    private const int MostBrokenTicks = 3;

    // A delay that ended well is remembered for about a hundred heartbeats, and three times as much is then put up with.
    private const double Memory = 0.99;
    private const int Margin = 3;

    // A slow node stays out this many times as long as it took to find it slow, so trying it again costs little.
    private const int SlowNodeRest = 10;

    private readonly Dictionary<Guid, NodeState> _byToken = [];
    private readonly HashSet<(NodeState Owner, NodeState? Peer)> _broken = [];
    private readonly HashSet<NodeState> _late = [];
    private double _longestDelay;
    private long _reports;

    /// <summary>The heartbeats since any node was heard.</summary>
    public int OutageTicks { get; private set; }

    public void Heard(NodeState node, Endpoint? endpoint)
    {
        (node.Health.WasHeard, OutageTicks) = (true, 0);
        _reports++;
        _byToken[endpoint?.Token ?? default] = node;
    }

    public void NoteBrokenConnection(NodeState owner, Endpoint peer)
    {
        // A connection with a session that has ended says nothing new.
        var other = _byToken.GetValueOrDefault(peer.Token);
        if (other is null || other.Report?.Endpoint?.Token == peer.Token)
        {
            _broken.Add((owner, other));
        }
    }

    /// <summary>What was broken may have been that node's fault, so the others start afresh.</summary>
    public void Forget(NodeState lost)
    {
        _late.Remove(lost);
        _broken.Clear();
        foreach (var node in workers.Living)
        {
            node.Health.BrokenTicks = 0;
        }
    }

    /// <summary>Counts one heartbeat of the job, and judges the connections that broke in it.</summary>
    public Verdict? Tick()
    {
        (OutageTicks, _longestDelay) = (OutageTicks + 1, _longestDelay * Memory);

        // One cut of the network breaks many connections, and still counts once.
        foreach (var node in _broken.SelectMany(pair => new[] { pair.Owner, pair.Peer }).Distinct())
        {
            node?.Health.BrokenTicks += 1;
        }

        var verdict = _broken
            .Select(pair => new Verdict(
                pair.Peer is { Health: var peer } && (peer.BrokenTicks >= pair.Owner.Health.BrokenTicks || peer.SilentTicks > 1)
                    ? pair.Peer
                    : pair.Owner,
                "keeps losing its connections",
                pair.Peer is null ? TimeSpan.Zero : null))
            .FirstOrDefault(worst => worst.Node.Health.BrokenTicks >= MostBrokenTicks);
        _broken.Clear();
        return verdict;
    }

    /// <summary>Counts one heartbeat of a node. <paramref name="isRefused"/> says that nothing listens at its port any more.</summary>
    public Verdict? Tick(NodeState node, bool isRefused)
    {
        var health = node.Health;
        var (isSilent, isStalled) = (!health.WasHeard, node.Report?.IsStalled == true);

        // While nobody is heard, it is more likely this process that is cut off.
        var counts = _reports > health.ReportsAtLastTick || settings.Patience is null;
        (health.WasHeard, health.ReportsAtLastTick) = (false, _reports);
        health.SilentTicks = isSilent ? health.SilentTicks + (counts ? 1 : 0) : 0;
        CountDelay(node, isSilent || isStalled, counts);
        if (health.SilentTicks > (isRefused ? 1 : settings.Ticks(settings.NodeTimeout)))
        {
            return new(node, "stopped answering", TimeSpan.Zero);
        }

        var others = workers.Processors - node.Processors.Count;
        if (settings.Patience is not { } least || others == 0)
        {
            return null;
        }

        // Silence gets twice the time, since a node that is only busy can be silent too. So does each return of a node.
        var patience = Math.Max(
            Math.Max(settings.Ticks(isSilent ? 2 * least : least), settings.Ticks(health.SortTime / others)),
            Margin * _longestDelay) * (1 << node.Session);
        var isSlow = health.Slow.Count > 1 && node.Processors.Count is > 0 and var own && own <= others
            && settings.Ticks(health.Slow.Time / own) > patience;

        // Storage that hangs on most nodes may be one slow server, but it must not hold up the rest for good.
        var isStuck = health.AloneTicks > patience || health.NeedlessTicks > Math.Max(patience, settings.Ticks(settings.NodeTimeout));
        return isStuck ? new(node, isSilent ? "stopped answering" : "has storage that does not answer", TimeSpan.Zero)
            : isSlow ? new(node, "is much slower than the others", settings.Heartbeat * patience * SlowNodeRest)
            : null;
    }

    private void CountDelay(NodeState node, bool isLate, bool counts)
    {
        var health = node.Health;
        if (isLate)
        {
            _late.Add(node);
            health.LateTicks++;
            health.AloneTicks += counts && 2 * _late.Count <= workers.Living.Count ? 1 : 0;
            health.NeedlessTicks += counts && _late.Count < workers.Living.Count ? 1 : 0;
        }
        else if (_late.Remove(node))
        {
            _longestDelay = Math.Max(_longestDelay, Math.Min(health.LateTicks, settings.Ticks(settings.NodeTimeout)));
            (health.LateTicks, health.AloneTicks, health.NeedlessTicks) = (0, 0, 0);
        }
    }
}
