using Akka.Actor;
using Akka.Configuration;
using Akka.Dispatch;
using Akka.Dispatch.MessageQueues;
using HistoSort.Shuffle;

namespace HistoSort.Tests.Engine;

/// <summary>Sees a message on its way into a mailbox, and delivers it at once, later, twice or never.</summary>
internal delegate void Interceptor(IActorRef receiver, object message, Action deliver);

/// <summary>
/// Puts faults between the actors of a system through its mailboxes, so the actors under test are the real ones, unchanged.
/// </summary>
internal sealed class Faults : IExtension
{
    public static Config Config { get; } = ConfigurationFactory.ParseString($$"""
        akka.actor.default-mailbox.mailbox-type = "{{typeof(FaultyMailbox).FullName}}, {{typeof(FaultyMailbox).Assembly.GetName().Name}}"
        akka.loggers = []
        akka.loglevel = OFF
        akka.scheduler.tick-duration = 10ms
        """);

    public Interceptor? Interceptor { get; set; }

    public static Faults Of(ActorSystem system) => system.WithExtension<Faults, Provider>();

    /// <summary>A bad network: messages that could cross one are dropped, doubled and held back, which also reorders them.</summary>
    public static Interceptor BadNetwork(int seed, IScheduler scheduler, Action<string> fired)
    {
        var random = new Random(seed);
        var (drop, duplicate, delay) = (random.NextDouble() * 0.1, random.NextDouble() * 0.3, random.NextDouble() * 0.2);
        return (_, message, deliver) =>
        {
            int[] delays;
            lock (random)
            {
                var copies = message is not IWireMessage ? 1 : random.NextDouble() < drop ? 0 : random.NextDouble() < duplicate ? 2 : 1;
                delays = [.. Enumerable.Range(0, copies)
                    .Select(_ => message is IWireMessage && random.NextDouble() < delay ? random.Next(1, 40) : 0)];
            }

            if (delays.Length != 1)
            {
                fired(delays.Length == 0 ? "dropped" : "doubled");
            }

            foreach (var milliseconds in delays)
            {
                if (milliseconds == 0)
                {
                    deliver();
                }
                else
                {
                    fired("delayed");
                    scheduler.Advanced.ScheduleOnce(TimeSpan.FromMilliseconds(milliseconds), deliver);
                }
            }
        };
    }

    /// <summary>Runs an action once, just before the <paramref name="nth"/> message that matches is delivered.</summary>
    public static Interceptor At(Func<IActorRef, object, bool> matches, int nth, Action<IActorRef> act, Interceptor? then = null)
    {
        var seen = 0;
        return (receiver, message, deliver) =>
        {
            if (matches(receiver, message) && Interlocked.Increment(ref seen) == nth)
            {
                act(receiver);
            }

            (then ?? ((_, _, now) => now()))(receiver, message, deliver);
        };
    }

    private sealed class Provider : ExtensionIdProvider<Faults>
    {
        public override Faults CreateExtension(ExtendedActorSystem system) => new();
    }
}

public sealed class FaultyMailbox(Settings settings, Config config)
    : MailboxType(settings, config), IProducesMessageQueue<UnboundedMessageQueue>
{
    public override IMessageQueue Create(IActorRef owner, ActorSystem system) => new Queue(system);

    private sealed class Queue(ActorSystem system) : IMessageQueue, IUnboundedMessageQueueSemantics
    {
        private readonly UnboundedMessageQueue _inner = new();

        public bool HasMessages => _inner.HasMessages;

        public int Count => _inner.Count;

        public void Enqueue(IActorRef receiver, Envelope envelope)
        {
            if (envelope.Message is Passed passed)
            {
                _inner.Enqueue(receiver, new Envelope(passed.Message, envelope.Sender));
            }
            else if (envelope.Message.GetType().Assembly == typeof(IWireMessage).Assembly && Faults.Of(system).Interceptor is { } intercept)
            {
                intercept(receiver, envelope.Message, () => receiver.Tell(new Passed(envelope.Message), envelope.Sender));
            }
            else
            {
                _inner.Enqueue(receiver, envelope);
            }
        }

        public bool TryDequeue(out Envelope envelope) => _inner.TryDequeue(out envelope);

        public void CleanUp(IActorRef owner, IMessageQueue deadletters) => _inner.CleanUp(owner, deadletters);
    }

    private sealed record Passed(object Message) : INoSerializationVerificationNeeded;
}
