using System.Collections.Concurrent;
using Akka.Actor;
using HistoSort.Actors.Protocol;
using HistoSort.Actors.Worker;

namespace HistoSort.Testing;

/// <summary>Sees a message on its way into a mailbox, and delivers it at once, later, twice or never.</summary>
internal delegate void Interceptor(IActorRef receiver, object message, Action deliver);

/// <summary>The faults that a test's jobs will meet. Plan them before the job, or between the calls on loaded shards.</summary>
public sealed class Faults
{
    private readonly List<PlannedKill> _kills = [];
    private readonly ConcurrentDictionary<Address, bool> _dead = new();
    private readonly List<SortCluster> _clusters = [];

    internal Faults(int seed) => Network = new BadNetwork(seed);

    /// <summary>The messages that were dropped so far.</summary>
    public int Dropped => Network.Drops.Count;

    /// <summary>The messages that were delayed so far.</summary>
    public int Delayed => Network.Delays.Count;

    /// <summary>The messages that were duplicated so far.</summary>
    public int Duplicated => Network.Duplicates.Count;

    /// <summary>For HistoSort's own tests, which know its messages. It sees each before the planned faults do.</summary>
    internal Interceptor? Interceptor { get; set; }

    internal BadNetwork Network { get; set; }

    /// <summary>Names a fault that was planned and has not happened, or is null.</summary>
    internal string? Missed
    {
        get
        {
            lock (_kills)
            {
                return _kills is [var kill, ..]
                    ? $"No {(kill.IsNode ? "node other than the job's own" : "processor")} reached the phase {kill.Phase}, so none was "
                        + "killed. A small SortAsync has no processors; use LoadAsync or a cluster."
                    : Network.Missed;
            }
        }
    }

    /// <summary>Kills the next processor that reaches a phase, in one process or on a cluster.</summary>
    /// <param name="phase">
    /// <see cref="SortPhase.Run"/>: it is given a split. <see cref="SortPhase.Partition"/>: it is asked for samples or ranks.
    /// <see cref="SortPhase.Exchange"/>: it is told to collect a part. <see cref="SortPhase.Merge"/>: it has written records to the
    /// sink and not yet said so.
    /// </param>
    public void KillProcessor(SortPhase phase) => Plan(new PlannedKill(phase, IsNode: false));

    /// <summary>
    /// Kills the next node that reaches a phase, other than the one that started the job, as <see cref="SortCluster.KillAsync"/> does.
    /// </summary>
    /// <param name="phase">As for <see cref="KillProcessor"/>.</param>
    public void KillNode(SortPhase phase) => Plan(new PlannedKill(phase, IsNode: true));

    /// <summary>Drops this share of the messages of cluster jobs, records included. Akka's own messages are left alone.</summary>
    /// <param name="share">From 0, which ends the fault, to 1.</param>
    public void DropMessages(double share) => Network.Drops.Plan(share);

    /// <summary>Holds this share of the messages of cluster jobs back, which also reorders them.</summary>
    /// <param name="share">From 0, which ends the fault, to 1.</param>
    /// <param name="longest">The longest delay.</param>
    public void DelayMessages(double share, TimeSpan longest)
    {
        ArgumentOutOfRangeException.ThrowIfLessThan(longest, TimeSpan.Zero);
        Network.LongestDelay = longest;
        Network.Delays.Plan(share);
    }

    /// <summary>Delivers this share of the messages of cluster jobs twice.</summary>
    /// <param name="share">From 0, which ends the fault, to 1.</param>
    public void DuplicateMessages(double share) => Network.Duplicates.Plan(share);

    /// <summary>Runs an action once, just before the <paramref name="nth"/> message that matches is delivered.</summary>
    internal static Interceptor At(Func<IActorRef, object, bool> matches, int nth, Action<IActorRef> act)
    {
        var seen = 0;
        return (receiver, message, deliver) =>
        {
            if (matches(receiver, message) && Interlocked.Increment(ref seen) == nth)
            {
                act(receiver);
            }

            deliver();
        };
    }

    internal void Add(SortCluster cluster)
    {
        lock (_kills)
        {
            _clusters.Add(cluster);
        }
    }

    /// <summary>From here on nothing reaches the node or leaves it, though its actors take a while to stop.</summary>
    internal void Silence(Address node) => _dead[node] = true;

    internal bool IsSilenced(Address node) => _dead.ContainsKey(node);

    internal void Meet(Delivery delivery)
    {
        if (Interceptor is { } intercept)
        {
            intercept(delivery.Receiver, delivery.Message, () => MeetPlanned(delivery));
        }
        else
        {
            MeetPlanned(delivery);
        }
    }

    private void MeetPlanned(Delivery delivery)
    {
        var isCutOff = delivery.From != delivery.To && (IsSilenced(delivery.From) || IsSilenced(delivery.To));
        if (!isCutOff && !Kills(delivery))
        {
            Network.Carry(delivery);
        }
    }

    private void Plan(PlannedKill kill)
    {
        if (kill.Phase is not (SortPhase.Run or SortPhase.Partition or SortPhase.Exchange or SortPhase.Merge))
        {
            throw new ArgumentException($"Processors work in the phases Run, Partition, Exchange and Merge, not in {kill.Phase}.");
        }

        lock (_kills)
        {
            _kills.Add(kill);
        }
    }

    /// <summary>Carries out the first kill that is due at this message, which is then lost with its sender or its receiver.</summary>
    private bool Kills(Delivery delivery)
    {
        lock (_kills)
        {
            if (IsSilenced(delivery.To) || _kills.Find(kill => kill.IsDueAt(delivery)) is not { } kill)
            {
                return false;
            }

            _kills.Remove(kill);
            var (processor, node) = kill.Phase == SortPhase.Merge ? (delivery.Sender, delivery.From) : (delivery.Receiver, delivery.To);
            if (kill.IsNode)
            {
                _clusters.ForEach(cluster => cluster.Kill(node));
            }
            else
            {
                processor!.Tell(Kill.Instance);
            }

            return true;
        }
    }

    private sealed record PlannedKill(SortPhase Phase, bool IsNode)
    {
        // Each of these messages has the job's own node at one end, so one that crosses the network has another node at the other.
        public bool IsDueAt(Delivery delivery) => (!IsNode || delivery.From != delivery.To) && (Phase, delivery.Message, IsNode) is
            (SortPhase.Run, SortSplit, _) or (SortPhase.Exchange, MergePiece, _) or (SortPhase.Merge, PieceMerged, _)
            or (SortPhase.Partition, AskShard, false) or (SortPhase.Partition, AskShards, true);
    }
}
