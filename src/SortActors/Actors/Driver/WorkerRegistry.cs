using Akka.Actor;
using HistoSort.Actors.Protocol;
using HistoSort.Partitioning;
using HistoSort.Shuffle;
using HistoSort.Storage.Input;

namespace HistoSort.Actors.Driver;

/// <summary>A node as one job sees it.</summary>
internal sealed class NodeState(IActorRef actor, int index)
{
    public IActorRef Actor => actor;

    /// <summary>Its place in the job, by which a <see cref="PlannedSplit"/> names it.</summary>
    public int Index => index;

    public string Name { get; } = actor.Path.Address.HasGlobalScope
        ? $"{actor.Path.Address.Host}:{actor.Path.Address.Port}"
        : actor.Path.Name;

    /// <summary>Its newest report.</summary>
    public HostStatus? Report { get; set; }

    public bool IsReady => !IsLost && Report?.State == HostState.Ready;

    /// <summary>Once lost it stays lost, so a node that was only paused holds nothing that the job counts on.</summary>
    public bool IsLost { get; set; }

    public bool IsClosed { get; set; }

    public int SilentTicks { get; set; }

    /// <summary>The heartbeats in which a connection of its broke, since it last finished a task.</summary>
    public int BrokenTicks { get; set; }
}

/// <summary>A processor as one job sees it.</summary>
internal sealed class ProcessorState(IActorRef actor, NodeState node)
{
    public IActorRef Actor => actor;

    public NodeState Node => node;

    public string Name { get; } = actor.Path.Address.HasGlobalScope ? $"{node.Name}/{actor.Path.Name}" : actor.Path.Name;

    /// <summary>The commands that it has not answered yet.</summary>
    public List<IJobMessage> Tasks { get; } = [];

    public SortSplit? TaskFor(int split) => Tasks.OfType<SortSplit>().FirstOrDefault(task => task.Split.Number == split);

    public MergePiece? TaskFor(Piece piece) => Tasks.OfType<MergePiece>().FirstOrDefault(task => task.Piece == piece);
}

/// <summary>A job's nodes and their processors, how busy each is, and the rules for giving a node up.</summary>
internal sealed class WorkerRegistry
{
    // Two nodes can each reach the driver and yet not each other. After this many heartbeats of that, one of them has to go.
    private const int MostBrokenTicks = 3;

    private readonly OrderedDictionary<IActorRef, NodeState> _nodes = [];
    private readonly Dictionary<IActorRef, LinkedListNode<ProcessorState>> _processors = [];
    private readonly HashSet<(NodeState Owner, NodeState? Peer)> _broken = [];

    // The processors by their number of tasks, so that the least busy are found without a scan.
    private readonly LinkedList<ProcessorState>[] _byLoad = [[], [], [], []];

    public IReadOnlyList<NodeState> Nodes => _nodes.Values;

    public IEnumerable<NodeState> Living => Nodes.Where(node => !node.IsLost);

    public IEnumerable<NodeState> Ready => Nodes.Where(node => node.IsReady);

    public HashSet<ProcessorState> Processors { get; } = [];

    /// <summary>Returns null if the node is known already.</summary>
    public NodeState? Add(IActorRef actor) => _nodes.ContainsKey(actor) ? null : _nodes[actor] = new NodeState(actor, _nodes.Count);

    public NodeState? FindLiving(IActorRef actor) => _nodes.TryGetValue(actor, out var node) && !node.IsLost ? node : null;

    public ProcessorState? FindProcessor(IActorRef actor) => _processors.GetValueOrDefault(actor)?.Value;

    /// <summary>The least busy come first. One that is given a task meanwhile comes again if it still has room.</summary>
    public IEnumerable<ProcessorState> WithFewerTasksThan(int tasks)
    {
        foreach (var list in _byLoad.Take(tasks))
        {
            for (LinkedListNode<ProcessorState>? entry = list.First, next; entry is not null; entry = next)
            {
                next = entry.Next;
                yield return entry.Value;
            }
        }
    }

    public void Start(ProcessorState processor, IJobMessage task)
    {
        processor.Tasks.Add(task);
        Refile(processor);
    }

    public void Finish(ProcessorState processor, IJobMessage task)
    {
        processor.Tasks.Remove(task);
        processor.Node.BrokenTicks = 0;
        Refile(processor);
    }

    public void CancelMerges()
    {
        foreach (var processor in Processors)
        {
            processor.Tasks.RemoveAll(task => task is MergePiece);
            Refile(processor);
        }
    }

    /// <summary>Takes a node's report, and returns the processors that are gone from it.</summary>
    public List<ProcessorState> Update(NodeState node, HostStatus report)
    {
        node.SilentTicks = 0;
        if (report.Sequence <= node.Report?.Sequence)
        {
            return [];
        }

        var gone = Remove((node.Report?.Processors ?? []).Except(report.Processors));
        node.Report = report;
        foreach (var actor in report.Processors.Where(actor => !_processors.ContainsKey(actor)))
        {
            Processors.Add((_processors[actor] = _byLoad[0].AddLast(new ProcessorState(actor, node))).Value);
        }

        return gone;
    }

    /// <summary>Gives a node up, and returns its processors.</summary>
    public List<ProcessorState> Drop(NodeState node)
    {
        node.IsLost = true;
        _broken.Clear();
        foreach (var other in Nodes)
        {
            other.BrokenTicks = 0;
        }

        return Remove(node.Report?.Processors ?? []);
    }

    public void NoteBrokenConnection(NodeState owner, Endpoint peer) =>
        _broken.Add((owner, Ready.FirstOrDefault(node => node.Report!.Endpoint?.Token == peer.Token)));

    /// <summary>Counts one heartbeat, and names a node to give up, with the reason, if there is one.</summary>
    public (NodeState Node, string Reason)? Tick(int mostSilentTicks)
    {
        foreach (var node in Living)
        {
            node.SilentTicks++;
        }

        // One cut of the network breaks many connections, and still counts once.
        foreach (var node in _broken.SelectMany(pair => new[] { pair.Owner, pair.Peer }).Distinct())
        {
            node?.BrokenTicks += 1;
        }

        var worst = _broken
            .Select(pair => pair.Peer is { } peer && (peer.BrokenTicks >= pair.Owner.BrokenTicks || peer.SilentTicks > 1)
                ? peer
                : pair.Owner)
            .FirstOrDefault(node => node.BrokenTicks >= MostBrokenTicks);
        _broken.Clear();
        return Living.FirstOrDefault(node => node.SilentTicks > mostSilentTicks) is { } silent ? (silent, "stopped answering")
            : worst is not null ? (worst, "keeps losing its connections")
            : null;
    }

    private void Refile(ProcessorState processor)
    {
        var entry = _processors[processor.Actor];
        entry.List!.Remove(entry);
        _byLoad[Math.Min(processor.Tasks.Count, _byLoad.Length - 1)].AddLast(entry);
    }

    private List<ProcessorState> Remove(IEnumerable<IActorRef> actors)
    {
        var gone = new List<ProcessorState>();
        foreach (var actor in actors)
        {
            if (_processors.Remove(actor, out var entry))
            {
                entry.List!.Remove(entry);
                Processors.Remove(entry.Value);
                gone.Add(entry.Value);
            }
        }

        return gone;
    }
}
