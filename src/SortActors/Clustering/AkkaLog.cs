using Akka.Actor;
using Akka.Event;
using HistoSort.Actors.Protocol;
using HistoSort.Platform;
using HistoSort.Shuffle;

namespace HistoSort.Clustering;

/// <summary>
/// Passes Akka's log on as single lines. Akka warns of every connection that ends, and clients end them all day, so
/// below INFO only refusals and our own actors' faults get through, and none of them often.
/// </summary>
internal sealed class AkkaLog(Action<string> write, bool everything) : UntypedActor
{
    private const long QuietMilliseconds = 10_000;

    private static readonly string[] Refusals = ["Deserialization failed", "Rejected incoming connection", "Transient"];

    private readonly Dictionary<string, long> _quietUntil = [];

    public static void Forward(ExtendedActorSystem system, Action<string> write, MutualTls? tls = null)
    {
        var level = system.EventStream.LogLevel;
        if (level <= LogLevel.ErrorLevel)
        {
            var log = system.SystemActorOf(LocalActors.Props(() => new AkkaLog(write, level < LogLevel.WarningLevel)), "histosort-log");
            system.EventStream.Subscribe(log, typeof(LogEvent));
            tls?.Refused = why => log.Tell(new CertificateRefused(why), ActorRefs.NoSender);
        }
    }

    protected override void OnReceive(object message)
    {
        if (message is CertificateRefused refused && IsDue(nameof(CertificateRefused)))
        {
            write($"refused a peer, since {refused.Why}");
        }

        if (message is not LogEvent entry || entry.LogLevel() < Context.System.EventStream.LogLevel)
        {
            return;
        }

        // Akka blames the caller, but the usual cause is a certificate that one end refuses.
        var text = $"{entry.Message}".Replace(
            "This is likely invalid or malicious traffic.", "The caller uses no TLS, or one end refuses the other's certificate.");
        if (everything || IsWorthALine(entry, text))
        {
            var cause = entry.Cause is { } error && !text.Contains(error.Message) ? $" ({error.GetBaseException().Message})" : "";
            write($"akka: {text}{cause}".ReplaceLineEndings(" "));
        }
    }

    private bool IsWorthALine(LogEvent entry, string text)
    {
        var kind = Array.Find(Refusals, refusal => text.StartsWith(refusal, StringComparison.Ordinal))
            ?? (entry is Error && !IsRemoting(entry) ? entry.LogClass.Name : null);
        return kind is not null && IsDue(kind);
    }

    private bool IsDue(string kind)
    {
        if (_quietUntil.GetValueOrDefault(kind) > Environment.TickCount64)
        {
            return false;
        }

        _quietUntil[kind] = Environment.TickCount64 + QuietMilliseconds;
        return true;
    }

    private static bool IsRemoting(LogEvent entry) =>
        entry.LogClass.Namespace?.StartsWith("Akka.Remote", StringComparison.Ordinal) == true
        || entry.LogSource.Contains("remoting") || entry.LogSource.Contains("/system/transports")
        || entry.LogSource.Contains("/system/endpointManager");

    private sealed record CertificateRefused(string Why) : ILocalMessage;
}
