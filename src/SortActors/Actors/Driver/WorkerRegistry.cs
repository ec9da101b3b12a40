using Akka.Actor;
using HistoSort.Actors.Protocol;

namespace HistoSort.Actors.Driver;

/// <summary>A node as one job sees it.</summary>
internal sealed class NodeState(IActorRef actor, int index)
{
    public IActorRef Actor => actor;

    /// <summary>Its place in the job, by which a <see cref="Storage.Input.PlannedSplit"/> names it.</summary>
    public int Index => index;

    public string Name { get; } = AddressOf(actor) is { HasGlobalScope: true } at ? $"{at.Host}:{at.Port}" : actor.Path.Name;

    /// <summary>Grows each time it is lost, so that a node that comes back holds nothing that the job counts on.</summary>
    public int Session { get; set; }

    /// <summary>Its newest report in this session.</summary>
    public HostStatus? Report { get; set; }

    public List<ProcessorState> Processors { get; } = [];

    public bool IsReady => Report?.State == HostState.Ready;

    public bool IsLost { get; set; }

    /// <summary>It is lost, and is not asked to come back.</summary>
    public bool IsGone { get; set; }

    /// <summary>Its last heartbeat, or the time until which it gets none.</summary>
    public TimeSpan LastTick { get; set; }

    public NodeHealth Health { get; set; } = new();

    // The path of the driver's own node has no host in it.
    private static Address AddressOf(IActorRef actor) =>
        actor is ActorRefWithCell own ? own.Provider.DefaultAddress : actor.Path.Address;
}

/// <summary>A processor as one job sees it.</summary>
internal sealed class ProcessorState(IActorRef actor, NodeState node)
{
    public IActorRef Actor => actor;

    public NodeState Node => node;

    public string Name { get; } = actor.Path.Address.HasGlobalScope ? $"{node.Name}/{actor.Path.Name}" : actor.Path.Name;

    /// <summary>The commands that it has not answered yet, in the order in which it works on them.</summary>
    public List<TaskState> Tasks { get; } = [];

    /// <summary>When it began the first of those.</summary>
    public TimeSpan Since { get; set; }

    /// <summary>The splits that it holds or is sorting.</summary>
    public HashSet<int> Splits { get; } = [];
}

/// <summary>A split or a piece of this size at a processor.</summary>
internal sealed class TaskState(ITask command, ProcessorState processor, long size)
{
    /// <summary>What each heartbeat sends again.</summary>
    public ITask Command { get; set; } = command;

    public ProcessorState Processor => processor;

    public long Size => size;

    /// <summary>The same work at another processor. The first of the two to finish counts.</summary>
    public TaskState? Rival { get; set; }
}

/// <summary>A job's nodes and their processors, and how busy each is. No call looks at more than one node.</summary>
internal sealed class WorkerRegistry
{
    private readonly OrderedDictionary<IActorRef, NodeState> _nodes = [];
    private readonly Dictionary<IActorRef, LinkedListNode<ProcessorState>> _processors = [];

    // The processors by their number of tasks, so that the least busy are found without a scan.
    private readonly LinkedList<ProcessorState>[] _byLoad = [[], [], [], []];
    private int _gone;

    public IReadOnlyList<NodeState> Nodes => _nodes.Values;

    /// <summary>The nodes that live or may come back.</summary>
    public int Remaining => _nodes.Count - _gone;

    public HashSet<NodeState> Living { get; } = [];

    public HashSet<NodeState> Ready { get; } = [];

    /// <summary>The living nodes that have not yet said whether they have room.</summary>
    public HashSet<NodeState> Opening { get; } = [];

    public int Processors => _processors.Count;

    public bool IsIdle => _byLoad[0].Count == Processors;

    public IEnumerable<ProcessorState> Idle => _byLoad[0];

    /// <summary>Returns null if the node is known already.</summary>
    public NodeState? Add(IActorRef actor)
    {
        var node = new NodeState(actor, _nodes.Count);
        return _nodes.TryAdd(actor, node) && Living.Add(node) && Opening.Add(node) ? node : null;
    }

    /// <summary>The node, unless a message of this session of its is out of date.</summary>
    public NodeState? Find(IActorRef actor, int session = int.MaxValue) =>
        _nodes.TryGetValue(actor, out var node) && !node.IsGone && session >= node.Session ? node : null;

    public ProcessorState? FindProcessor(IActorRef actor) => _processors.GetValueOrDefault(actor)?.Value;

    public IEnumerable<ProcessorState> LeastBusyFirst => _byLoad.SelectMany(list => list);

    /// <summary>Call it whenever a processor's tasks have changed.</summary>
    public void Refile(ProcessorState processor)
    {
        var entry = _processors[processor.Actor];
        entry.List!.Remove(entry);
        _byLoad[Math.Min(processor.Tasks.Count, _byLoad.Length - 1)].AddLast(entry);
    }

    /// <summary>Takes a node's newest report, and returns the processors that are gone from it.</summary>
    public List<ProcessorState> Update(NodeState node, HostStatus report)
    {
        (node.Report, node.IsLost) = (report, false);
        Living.Add(node);
        _ = report.State == HostState.Opening ? Opening.Add(node) : Opening.Remove(node);
        _ = node.IsReady && Ready.Add(node);
        foreach (var actor in report.Processors.Where(actor => !_processors.ContainsKey(actor)))
        {
            node.Processors.Add((_processors[actor] = _byLoad[0].AddLast(new ProcessorState(actor, node))).Value);
        }

        return Remove(node, keep: [.. report.Processors]);
    }

    /// <summary>Ends a node's session, and returns its processors.</summary>
    public List<ProcessorState> Drop(NodeState node, bool forGood)
    {
        _gone += (node.IsGone = forGood) ? 1 : 0;
        (node.IsLost, node.Report, node.Session, node.Health) = (true, null, node.Session + 1, new());
        Array.ForEach([Living, Ready, Opening], nodes => nodes.Remove(node));
        return Remove(node, keep: []);
    }

    private List<ProcessorState> Remove(NodeState node, HashSet<IActorRef> keep)
    {
        var gone = node.Processors.FindAll(processor => !keep.Contains(processor.Actor));
        foreach (var processor in gone)
        {
            _processors.Remove(processor.Actor, out var entry);
            entry!.List!.Remove(entry);
            node.Processors.Remove(processor);
        }

        return gone;
    }
}
