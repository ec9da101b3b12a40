using System.Runtime.Serialization;
using Akka.Actor;
using Akka.Configuration;
using Akka.Serialization;

namespace HistoSort.Clustering;

/// <summary>
/// Takes a serializer's name in hocon/common.conf. The real one is then never made, and a message with its id is refused as unknown.
/// </summary>
internal sealed class NoSerializer(ExtendedActorSystem system) : SerializerWithStringManifest(system)
{
    // Akka picks this constructor for a name that has settings.
    public NoSerializer(ExtendedActorSystem system, Config _)
        : this(system)
    {
    }

    public override int Identifier => 48_712;

    public override string Manifest(object o) => "";

    public override byte[] ToBinary(object obj) => throw new SerializationException($"{obj.GetType()} is not a wire type.");

    public override object FromBinary(byte[] bytes, string manifest) =>
        throw new SerializationException("The message is not of a listed type.");
}
