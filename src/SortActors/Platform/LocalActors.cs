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

    private sealed class Producer<T>(Func<T> create) : IIndirectActorProducer where T : ActorBase
    {
        public Type ActorType => typeof(T);

        public ActorBase Produce() => create();

        public void Release(ActorBase actor)
        {
        }
    }
}
