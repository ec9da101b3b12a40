using System.Diagnostics;

namespace HistoSort.Shuffle;

/// <summary>
/// Adds up how long each thread waits for its peers, so that a slow node can be told from one that waits for a slow node.
/// </summary>
internal static class NetworkWait
{
    [ThreadStatic]
    private static TimeSpan t_total;

    /// <summary>A clock that stands still while the calling thread waits.</summary>
    public static TimeSpan BusyClock => Stopwatch.GetElapsedTime(0) - t_total;

    /// <summary>As <see cref="Monitor.Wait(object)"/>.</summary>
    public static void On(object gate)
    {
        var started = Stopwatch.GetTimestamp();
        Monitor.Wait(gate);
        t_total += Stopwatch.GetElapsedTime(started);
    }
}
