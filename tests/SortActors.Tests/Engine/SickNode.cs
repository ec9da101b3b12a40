using Akka.Actor;
using HistoSort.Actors.Protocol;
using HistoSort.Shuffle;

namespace HistoSort.Tests.Engine;

internal enum Sickness
{
    /// <summary>Its tasks take until they are cancelled, or a good while.</summary>
    Slow,

    /// <summary>One call to its temporary disk never returns.</summary>
    Hung,

    FullDisk,

    /// <summary>No message reaches it until the job has gone on without it.</summary>
    Frozen,

    /// <summary>For a while no message reaches anyone.</summary>
    Outage,
}

/// <summary>Makes the node that starts a seeded task of a job sick from then on.</summary>
internal sealed class SickNode(Sickness sickness, Random random) : IDisposable
{
    private readonly TaskCompletionSource _mended = new();
    private int _stepsLeft = random.Next(1, 30);
    private int _heartbeatsLeft = random.Next(10, 100);
    private volatile int _node = -1;
    private volatile bool _isOver;

    public Sickness Sickness => sickness;

    public bool HasStruck => _node >= 0;

    public void Hinder(Step step)
    {
        _node = Interlocked.Decrement(ref _stepsLeft) == 0 ? step.Node : _node;
        switch (step.Node == _node ? sickness : default(Sickness?))
        {
            case Sickness.Slow:
                step.Cancellation.WaitHandle.WaitOne(TimeSpan.FromMilliseconds(200));
                break;
            case Sickness.Hung:
                using (step.Resources.Stalls!.Enter())
                {
                    _mended.Task.Wait();
                }

                break;
            case Sickness.FullDisk:
                throw new SortException("the disk is full") { IsTempDiskFault = true };
        }
    }

    public bool Loses(IActorRef[] nodes, IActorRef receiver, object message)
    {
        if (!HasStruck || _isOver || message is not IWireMessage)
        {
            return false;
        }

        var isTheirs = receiver.Path.Elements.Contains(nodes[_node].Path.Name);
        _isOver |= sickness == Sickness.Outage
            ? message is KeepJob && Interlocked.Decrement(ref _heartbeatsLeft) <= 0
            : isTheirs && message is OpenJob { Session: > 0 };
        return message is not CloseJob && (sickness == Sickness.Outage || (sickness == Sickness.Frozen && isTheirs));
    }

    public void Dispose() => _mended.SetResult();
}
