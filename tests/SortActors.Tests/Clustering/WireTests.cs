using System.Runtime.Serialization;
using Akka.Actor;
using Akka.Serialization;
using Akka.TestKit.Xunit2;
using HistoSort.Actors.Protocol;
using HistoSort.Actors.Worker;
using HistoSort.Clustering;
using HistoSort.Shuffle;
using HistoSort.Storage.Input;

namespace HistoSort.Tests.Clustering;

public sealed class WireTests : TestKit
{
    // Akka.Remote's default frame, less room for the two paths of the envelope.
    private const int Frame = 128_000 - 2_000;

    private static readonly Type[] s_messages =
        [.. typeof(IWireMessage).Assembly.GetTypes()
            .Where(type => type is { IsAbstract: false } && type.IsAssignableTo(typeof(IWireMessage)))];

    private static readonly Type[] s_splits =
        [.. typeof(ISplit).Assembly.GetTypes().Where(type => type is { IsAbstract: false } && type.IsAssignableTo(typeof(ISplit)))];

    public WireTests() => WireSerializer.Install(Sys);

    [Fact]
    public void Every_message_type_comes_back_equal_and_fits_a_frame_at_its_largest()
    {
        Assert.Contains(typeof(HostStatus), s_messages);
        foreach (var (type, seed) in s_messages.SelectMany(_ => Enumerable.Range(0, 40), (type, seed) => (type, seed)))
        {
            var message = Make(type, new Random(seed))!;
            var serializer = Sys.Serialization.FindSerializerFor(message);
            var bytes = serializer.ToBinary(message);

            Assert.True(serializer is WireSerializer or PacketSerializer, $"{type} is missing from WireTypes.");
            Assert.InRange(bytes.Length, 1, Frame);
            Assert.Equal(
                Show(message),
                Show(Sys.Serialization.Deserialize(bytes, serializer.Identifier, Serialization.ManifestFor(serializer, message))));
        }
    }

    [Fact]
    public void The_hosts_own_messages_keep_their_serializer() =>
        Assert.IsType<NewtonSoftJsonSerializer>(Sys.Serialization.FindSerializerFor(new Unlisted(1)));

    [Fact]
    public void A_local_payload_cannot_be_sent() =>
        Assert.Throws<SerializationException>(() => Wire().ToBinary(new WorkFailed(Guid.Empty, 0, new LocalPayload("anything"))));

    [Fact]
    public void A_type_that_is_not_listed_is_refused_before_it_is_made()
    {
        var bytes = new MemoryStream();
        new Hyperion.Serializer().Serialize(new Unlisted(1), bytes);

        var refusal = Assert.Throws<SerializationException>(() => Wire().FromBinary(bytes.ToArray(), WireSerializer.Protocol));

        Assert.Contains("Unsafe Type", refusal.InnerException!.Message);
    }

    [Fact]
    public void A_message_that_is_cut_short_is_refused()
    {
        var bytes = Wire().ToBinary(new JobClosed(Guid.NewGuid(), 0, TestActor));
        for (var length = 0; length < bytes.Length; length++)
        {
            Assert.Throws<SerializationException>(() => Wire().FromBinary(bytes[..length], WireSerializer.Protocol));
        }
    }

    [Fact]
    public void A_chunk_with_any_byte_changed_is_refused()
    {
        var serializer = new PacketSerializer((ExtendedActorSystem)Sys);
        var bytes = serializer.ToBinary(new Packet(1, PacketKind.Data, 2, 3, 4, new byte[300]));
        for (var i = 0; i < bytes.Length; i++)
        {
            var damaged = bytes.ToArray();
            damaged[i] ^= 0x10;
            Assert.Throws<SerializationException>(() => serializer.FromBinary(damaged, ""));
        }
    }

    [Fact]
    public void A_node_answers_another_version_with_its_own_but_never_answers_a_refusal()
    {
        var node = Sys.ActorOf(
            NodeActor.Props(new NodeSettings(_ => throw new SortException("none"), 1, new(1), []), new ChunkTransport(Sys)));
        var old = new WireSerializer((ExtendedActorSystem)Sys, "0.0.1");
        object AsRead(object message) => Wire().FromBinary(old.ToBinary(message), old.Manifest(message));

        node.Tell(AsRead(new RefuseVersion()));
        node.Tell(AsRead(new ListJobs()));
        node.Tell(new ListJobs());

        Assert.Equal(new OtherVersion("0.0.1", false), AsRead(new ListJobs()));
        ExpectMsg<RefuseVersion>(Waiting.Patience);
        ExpectMsg<JobsListed>(Waiting.Patience);
    }

    private static string Show(object? value) => value switch
    {
        null => "null",
        IActorRef actor => actor.Path.ToSerializationFormat(),
        IEnumerable<byte> bytes => Convert.ToHexString([.. bytes]),
        object[] items => $"[{string.Join(",", items.Select(Show))}]",
        _ when value is Enum || value.GetType().Assembly != typeof(Packet).Assembly => $"{value.GetType().Name} {value}",
        _ => value.GetType().Name + "(" + string.Join(",", value.GetType().GetConstructors()[0].GetParameters()
            .Select(part => Show(value.GetType().GetProperty(part.Name!)!.GetValue(value)))) + ")",
    };

    private WireSerializer Wire() => new((ExtendedActorSystem)Sys, WireSerializer.Protocol);

    /// <summary>A random value in which every array is as long as the product ever makes it.</summary>
    private object? Make(Type type, Random random)
    {
        if (type.IsArray && type != typeof(byte[]))
        {
            var items = (object?[])Array.CreateInstanceFromArrayType(
                type, type == typeof(MemberInfo[]) ? 1000 : NodeSettings.MaxProcessors);
            for (var i = 0; i < items.Length; i++)
            {
                items[i] = Make(type.GetElementType()!, random);
            }

            return items;
        }

        return type switch
        {
            { IsEnum: true } => Enum.GetValues(type).GetValue(random.Next(Enum.GetValues(type).Length)),
            _ when type == typeof(int) => random.Next(),
            _ when type == typeof(long) => random.NextInt64(),
            _ when type == typeof(bool) => random.Next(2) == 0,
            _ when type == typeof(string) => $"wörker-{random.Next()}.sorting.cluster.example:4053",
            _ when type == typeof(Guid) => new Guid(Bytes(16)),
            _ when type == typeof(TimeSpan) => new TimeSpan(random.NextInt64()),
            _ when type == typeof(byte[]) => Bytes(InlinePayload.MaxBytes),
            _ when type == typeof(ArraySegment<byte>) => new ArraySegment<byte>(Bytes(new MessageRoute(TestActor, TestActor).ChunkSize)),
            _ when type == typeof(IActorRef) => TestActor,
            _ when type == typeof(ISplit) => Make(s_splits[random.Next(s_splits.Length)], random),
            _ when type == typeof(IEnumerable<ISplit>) =>
                Enumerable.Repeat((ISplit)Make(typeof(ByteRange), random)!, SplitGroup.MostSent).ToArray(),
            _ when type == typeof(Payload) => Make(random.Next(2) == 0 ? typeof(InlinePayload) : typeof(HeldPayload), random),
            _ => type.GetConstructors()[0].Invoke([.. type.GetConstructors()[0].GetParameters().Select(part =>
                new System.Reflection.NullabilityInfoContext().Create(part).WriteState == System.Reflection.NullabilityState.Nullable
                    && random.Next(3) == 0
                    ? null
                    : Make(part.ParameterType, random))]),
        };

        byte[] Bytes(int count)
        {
            var bytes = new byte[count];
            random.NextBytes(bytes);
            return bytes;
        }
    }

    private sealed record Unlisted(int Value);
}
