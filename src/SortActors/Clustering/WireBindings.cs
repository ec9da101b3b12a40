using System.Collections.Concurrent;
using System.Diagnostics.CodeAnalysis;
using System.Runtime.CompilerServices;
using Akka.Actor;
using Akka.Configuration;
using Akka.Serialization;
using HistoSort.Shuffle;

namespace HistoSort.Clustering;

/// <summary>
/// Puts our serializers into a system's configuration, as Akka's own extensions do. Akka rebuilds its serializers from there whenever
/// an extension such as Sharding or Streams starts, so a serializer that was only added by a call would be lost.
/// </summary>
internal static class WireBindings
{
    // Each message is bound by its own type, which wins over whatever a host binds to object or to an interface.
    [DynamicDependency(DynamicallyAccessedMemberTypes.PublicConstructors, typeof(WireSerializer))]
    [DynamicDependency(DynamicallyAccessedMemberTypes.PublicConstructors, typeof(PacketSerializer))]
    public static void Install(ActorSystem system)
    {
        var before = system.Serialization;
        system.Settings.InjectTopLevelFallback(ConfigurationFactory.ParseString($$"""
            akka.actor {
              serializers {
                histosort = {{Quoted(typeof(WireSerializer))}}
                histosort-packet = {{Quoted(typeof(PacketSerializer))}}
              }
              serialization-bindings {
                {{Quoted(typeof(Packet))}} = histosort-packet
                {{string.Join('\n', WireTypes.Messages.Select(message => $"{Quoted(message)} = histosort"))}}
              }
            }
            """));
        if (system.Serialization != before)
        {
            KeepHostsSerializers(before, system.Serialization);
        }
    }

    private static string Quoted(Type type) => $"\"{type.FullName}, {type.Assembly.GetName().Name}\"";

    /// <summary>
    /// Our own start must not cost a host the serializers that it added by calls. Akka has no public list of them,
    /// so this reads its tables. In an Akka that has renamed them, we do as any other extension does.
    /// </summary>
    private static void KeepHostsSerializers(Serialization before, Serialization after)
    {
        try
        {
            foreach (var (name, serializer) in ByName(before))
            {
                after.AddSerializer(name, serializer);
            }

            foreach (var (type, serializer) in ByType(before).Where(binding => !binding.Key.IsAssignableTo(typeof(IWireMessage))))
            {
                after.AddSerializationMap(type, serializer);
            }
        }
        catch (MissingFieldException)
        {
        }
    }

    [UnsafeAccessor(UnsafeAccessorKind.Field, Name = "_serializersByName")]
    private static extern ref Dictionary<string, Serializer> ByName(Serialization serialization);

    [UnsafeAccessor(UnsafeAccessorKind.Field, Name = "_serializerMap")]
    private static extern ref ConcurrentDictionary<Type, Serializer> ByType(Serialization serialization);
}
