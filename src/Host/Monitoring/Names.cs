using HistoSort.Actors.Protocol;

namespace HistoSort.Host.Monitoring;

/// <summary>The words that <c>status</c>, the log and the metrics share.</summary>
internal static class Names
{
    public static string Of<T>(T value) where T : struct, Enum => value.ToString().ToLowerInvariant();

    public static string Of(HostState state) => state switch
    {
        HostState.Opening => "starting",
        HostState.WaitingForMemory => "waiting",
        _ => "running",
    };
}
