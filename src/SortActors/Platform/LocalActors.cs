using Akka.Actor;

namespace HistoSort.Platform;

/// <summary>How the engine's actors are made and supervised.</summary>
internal static class LocalActors
{
    /// <summary>A restart would hide that a child's runs are gone. It stops, and its watcher recovers.</summary>
    public static SupervisorStrategy StopOnFailure { get; } = new OneForOneStrategy(_ => Directive.Stop);

    /// <summary>Props that are never deployed or serialized, and that cost no reflection or compiled expression.</summary>
    public static Props Props<T>(Func<T> create) where T : ActorBase =>
        Akka.Actor.Props.CreateBy(new Producer<T>(create)).WithDeploy(Deploy.Local);

    /// <summary>
    /// Runs work on a worker thread, and sends its result to an actor. What it throws becomes a message too, for that actor or for
    /// <paramref name="failureTo"/>.
    /// </summary>
    public static void TellResult(this IActorRef actor, Func<object> work, Func<Exception, object> failure, IActorRef? failureTo = null) =>
        WorkerThreads.Start(() =>
        {
            try
            {
                actor.Tell(work(), ActorRefs.NoSender);
            }
            catch (Exception error)
            {
                (failureTo ?? actor).Tell(failure(error), ActorRefs.NoSender);
            }
        });

    public static object ResultOf(Func<object> work, Func<Exception, object> failure)
    {
        try
        {
            return work();
        }
        catch (Exception error)
        {
            return failure(error);
        }
    }

    private sealed class Producer<T>(Func<T> create) : IIndirectActorProducer where T : ActorBase
    {
        public Type ActorType => typeof(T);

        public ActorBase Produce() => create();

        public void Release(ActorBase actor)
        {
        }
    }
}
