using Akka.Actor;
using Akka.Configuration;
using Akka.Dispatch;
using Akka.Dispatch.MessageQueues;

namespace HistoSort.Testing;

/// <summary>
/// Shows each of HistoSort's messages to the test's <see cref="Faults"/> on its way into a mailbox. So the actors under test
/// are the real ones, unchanged. All other messages pass untouched.
/// </summary>
internal sealed class FaultyMailbox(Settings settings, Config config)
    : MailboxType(settings, config), IProducesMessageQueue<UnboundedMessageQueue>
{
    public static Config AsDefault { get; } = ConfigurationFactory.ParseString(
        $"akka.actor.default-mailbox.mailbox-type = \"{typeof(FaultyMailbox).FullName}, {typeof(FaultyMailbox).Assembly.GetName().Name}\"");

    /// <summary>Call it before the system's first job. The system must have been created with <see cref="AsDefault"/>.</summary>
    public static void Attach(ActorSystem system, Faults faults) => system.RegisterExtension(new AttachmentId(faults));

    public override IMessageQueue Create(IActorRef owner, ActorSystem system) => new Queue(system);

    private sealed record Attachment(Faults Faults) : IExtension;

    private sealed class AttachmentId(Faults faults) : ExtensionIdProvider<Attachment>
    {
        public override Attachment CreateExtension(ExtendedActorSystem system) => new(faults);
    }

    /// <summary>Wraps a message that has met its faults. It is told again, since only that wakes its receiver.</summary>
    private sealed record Passed(object Message) : INoSerializationVerificationNeeded, Akka.Event.IDeadLetterSuppression;

    private sealed class Queue(ActorSystem system) : IMessageQueue, IUnboundedMessageQueueSemantics
    {
        private readonly UnboundedMessageQueue _inner = new();

        public bool HasMessages => _inner.HasMessages;

        public int Count => _inner.Count;

        public void Enqueue(IActorRef receiver, Envelope envelope)
        {
            var (message, sender) = (envelope.Message, envelope.Sender);
            if (message.GetType().Assembly == typeof(Sorter).Assembly && system.TryGetExtension<Attachment>(out var attachment))
            {
                var here = ((ExtendedActorSystem)system).Provider.DefaultAddress;
                attachment.Faults.Meet(new Delivery(here, receiver, sender, message, () => receiver.Tell(new Passed(message), sender)));
            }
            else
            {
                _inner.Enqueue(receiver, message is Passed passed ? new Envelope(passed.Message, sender) : envelope);
            }
        }

        public bool TryDequeue(out Envelope envelope) => _inner.TryDequeue(out envelope);

        public void CleanUp(IActorRef owner, IMessageQueue deadletters) => _inner.CleanUp(owner, deadletters);
    }
}

/// <summary>A message on its way into a mailbox of the node <paramref name="To"/>. It arrives once for each call of Deliver.</summary>
internal sealed record Delivery(Address To, IActorRef Receiver, IActorRef? Sender, object Message, Action Deliver)
{
    public Address From => Sender?.Path.Address is { HasGlobalScope: true } remote ? remote : To;
}
