using Akka.Actor;
using HistoSort.Actors.Protocol;
using HistoSort.Shuffle;

namespace HistoSort.Actors.Driver;

/// <summary>A node as one job sees it.</summary>
internal sealed class NodeState(IActorRef node, int index)
{
    public IActorRef Node => node;

    /// <summary>Its place among the offers.</summary>
    public int Index => index;

    public string Name { get; } = node.Path.Address.HasGlobalScope ? $"{node.Path.Address.Host}:{node.Path.Address.Port}" : node.Path.Name;

    /// <summary>Its newest report.</summary>
    public HostReported? Report { get; set; }

    public bool IsReady => !IsLost && Report?.State == HostState.Ready;

    /// <summary>Once lost it stays lost, so a node that was only paused holds nothing that the job counts on.</summary>
    public bool IsLost { get; set; }

    public bool IsClosed { get; set; }

    public int SilentTicks { get; set; }

    /// <summary>Ticks in which a connection of its broke, since it last finished some work.</summary>
    public int Strikes { get; set; }
}

/// <summary>A processor as one job sees it.</summary>
internal sealed class ProcessorState(IActorRef processor, NodeState member)
{
    public IActorRef Processor => processor;

    public NodeState Member => member;

    public string Name => processor.Path.Address.HasGlobalScope ? $"{member.Name}/{processor.Path.Name}" : processor.Path.Name;

    /// <summary>The commands that it has not answered yet: splits to build, or pieces to merge.</summary>
    public List<IJobMessage> Tasks { get; } = [];
}

/// <summary>A job's nodes and their processors, and the rules for giving a node up.</summary>
internal sealed class WorkerRegistry
{
    // Two nodes can each reach the driver and yet not each other. Then one of them has to go.
    private const int MostStrikes = 3;

    private readonly List<NodeState> _members = [];
    private readonly Dictionary<IActorRef, ProcessorState> _slots = [];
    private readonly HashSet<(NodeState Owner, NodeState? Peer)> _broken = [];

    public IReadOnlyList<NodeState> Members => _members;

    public IEnumerable<NodeState> Living => _members.Where(member => !member.IsLost);

    public IEnumerable<NodeState> Ready => _members.Where(member => member.IsReady);

    /// <summary>Processors with no command, in the order that they became free.</summary>
    public List<ProcessorState> Idle { get; } = [];

    public IEnumerable<ProcessorState> Slots => _slots.Values;

    public int Processors => _slots.Count;

    public ProcessorState? LeastBusy =>
        _slots.Values.Aggregate((ProcessorState?)null, (least, slot) => least?.Tasks.Count <= slot.Tasks.Count ? least : slot);

    public NodeState? Add(IActorRef node)
    {
        if (Find(node) is not null)
        {
            return null;
        }

        _members.Add(new NodeState(node, _members.Count));
        return _members[^1];
    }

    public NodeState? Find(IActorRef node) => _members.Find(member => member.Node.Equals(node));

    public ProcessorState? SlotOf(IActorRef processor) => _slots.GetValueOrDefault(processor);

    /// <summary>Takes a node's report, and returns the processors that are gone from it.</summary>
    public List<ProcessorState> Update(NodeState member, HostReported report)
    {
        member.SilentTicks = 0;
        if (report.Sequence <= member.Report?.Sequence)
        {
            return [];
        }

        member.Report = report;
        foreach (var processor in report.Processors.Where(processor => !_slots.ContainsKey(processor)))
        {
            Idle.Add(_slots[processor] = new ProcessorState(processor, member));
        }

        var living = report.Processors.ToHashSet();
        return Remove(slot => slot.Member == member && !living.Contains(slot.Processor));
    }

    /// <summary>Gives a node up, and returns its processors.</summary>
    public List<ProcessorState> Drop(NodeState member)
    {
        member.IsLost = true;
        _members.ForEach(other => other.Strikes = 0);
        _broken.Clear();
        return Remove(slot => slot.Member == member);
    }

    /// <summary>Takes the matching commands off a processor, and says whether it had any.</summary>
    public bool Free(ProcessorState slot, Predicate<IJobMessage> done)
    {
        var had = slot.Tasks.RemoveAll(done) > 0;
        if (had && slot.Tasks.Count == 0)
        {
            Idle.Add(slot);
        }

        return had;
    }

    public void NoteBroken(NodeState owner, Endpoint peer) =>
        _broken.Add((owner, Ready.FirstOrDefault(member => member.Report!.Endpoint?.Token == peer.Token)));

    /// <summary>Counts one heartbeat, and names a node to give up, with the reason, if there is one.</summary>
    public (NodeState Member, string Reason)? Tick(int mostSilentTicks)
    {
        foreach (var member in Living)
        {
            member.SilentTicks++;
        }

        // One cut of the network breaks many connections, and is still one strike.
        foreach (var member in _broken.SelectMany(pair => new[] { pair.Owner, pair.Peer }).Distinct())
        {
            member?.Strikes += 1;
        }

        var worst = _broken
            .Select(pair => pair.Peer is { } peer && (peer.Strikes >= pair.Owner.Strikes || peer.SilentTicks > 1) ? peer : pair.Owner)
            .FirstOrDefault(member => member.Strikes >= MostStrikes);
        _broken.Clear();
        return Living.FirstOrDefault(member => member.SilentTicks > mostSilentTicks) is { } silent ? (silent, "stopped answering")
            : worst is not null ? (worst, "keeps losing its connections")
            : null;
    }

    private List<ProcessorState> Remove(Func<ProcessorState, bool> lost)
    {
        var gone = _slots.Values.Where(lost).ToList();
        foreach (var slot in gone)
        {
            _slots.Remove(slot.Processor);
            Idle.Remove(slot);
        }

        return gone;
    }
}
