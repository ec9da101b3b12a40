using Akka.Actor;
using Akka.Configuration;
using HistoSort.Platform;

namespace HistoSort.Actors.Driver;

/// <summary>The actor system for callers that bring none. It starts on first use, says nothing, and never keeps a process alive.</summary>
internal static class LocalSystem
{
    private static readonly Lazy<ActorSystem> s_system = new(
        () => ActorSystem.Create("histosort", ConfigurationFactory.ParseString(Resources.Text("hocon/local.conf"))));

    public static ActorSystem Instance => s_system.Value;
}
