using System.Runtime.Serialization;
using Akka.Actor;
using Akka.Serialization;
using HistoSort.Shuffle;

namespace HistoSort.Clustering;

/// <summary>
/// Control messages, through a Hyperion of their own that knows only <see cref="WireTypes"/>. The manifest is the protocol version.
/// </summary>
internal sealed class WireSerializer(ExtendedActorSystem system, string protocol) : SerializerWithStringManifest(system)
{
    private const string Refusal = " refuses";

    private readonly Lazy<Hyperion.Serializer> _hyperion = new(() => WireHyperion.CreateSerializer(system.Provider));

    /// <summary>Akka calls this for the name in its configuration.</summary>
    public WireSerializer(ExtendedActorSystem system)
        : this(system, Protocol)
    {
    }

    /// <summary>The release, since nodes must agree on every key's encoding as well as on the messages.</summary>
    public static string Protocol { get; } = typeof(WireSerializer).Assembly.GetName().Version!.ToString(3);

    public override int Identifier => 48_710;

    /// <summary>
    /// Binds our own message types in a system and changes nothing else there. Call it before any of them is sent or can arrive.
    /// </summary>
    public static void Install(ActorSystem system) => WireBindings.Install(system);

    public override string Manifest(object o) => o is RefuseVersion ? protocol + Refusal : protocol;

    public override byte[] ToBinary(object obj)
    {
        var bytes = new MemoryStream();
        _hyperion.Value.Serialize(obj, bytes);
        return bytes.ToArray();
    }

    public override object FromBinary(byte[] bytes, string manifest)
    {
        var version = manifest.Replace(Refusal, "");
        if (version != protocol)
        {
            return new OtherVersion(Version.TryParse(version, out var known) ? known.ToString() : "unknown", version != manifest);
        }

        try
        {
            return (IWireMessage)_hyperion.Value.Deserialize(new MemoryStream(bytes));
        }
        catch (Exception error)
        {
            throw new SerializationException("The message is damaged, or is not of a listed type.", error);
        }
    }
}
