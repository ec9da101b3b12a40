using System.Collections.Concurrent;
using System.Reflection;
using System.Runtime.CompilerServices;
using System.Runtime.Serialization;
using Akka.Actor;
using Akka.Serialization;
using Hyperion;
using Hyperion.SerializerFactories;
using Hyperion.ValueSerializers;
using static HistoSort.Clustering.WireTypes;
using Serializer = Hyperion.Serializer;

namespace HistoSort.Clustering;

/// <summary>Sets Hyperion up to read and write the <see cref="WireTypes"/> and nothing else.</summary>
internal static class WireHyperion
{
    public static Serializer CreateSerializer(IActorRefProvider provider)
    {
        var list = new AllowList(provider);
        var known = Array.ConvertAll(All, listed => listed.Type);
        return new Serializer(new SerializerOptions(false, false, null, [list], known, true, null, disallowUnsafeTypes: true, list));
    }

    private sealed class AllowList(IActorRefProvider provider) : ValueSerializerFactory, ITypeFilter
    {
        // Hyperion shows the filter the full name of what it is about to write, and any name that it reads.
        public bool IsAllowed(string typeName) => Array.Exists(Messages, message => message.Type.AssemblyQualifiedName == typeName);

        public override bool CanSerialize(Serializer serializer, Type type) => true;

        public override bool CanDeserialize(Serializer serializer, Type type) => true;

        public override ValueSerializer BuildSerializer(
            Serializer serializer, Type type, ConcurrentDictionary<Type, ValueSerializer> typeMapping) =>
            IndexOf(typeof(IActorRef).IsAssignableFrom(type) ? typeof(IActorRef) : type) is >= 0 and var index
                ? typeMapping.GetOrAdd(type, new Listed(index, provider))
                : throw new SerializationException($"{type} is not a wire type.");

        private static int IndexOf(Type type) => Array.FindIndex(All, listed => listed.Type == type);
    }

    /// <summary>
    /// A listed type, field by field. Hyperion would compile a reader and a writer for each type, which costs every client
    /// more time than all its messages do by reflection.
    /// </summary>
    private sealed class Listed(int index, IActorRefProvider provider) : ValueSerializer
    {
        private const byte NullManifest = 0;

        private readonly Type _type = All[index];
        private readonly FieldInfo[] _fields =
            [.. All[index].Type.GetFields(BindingFlags.Instance | BindingFlags.Public | BindingFlags.NonPublic)
                .OrderBy(field => field.Name, StringComparer.Ordinal)];

        public override Type GetElementType() => _type;

        public override void WriteManifest(Stream stream, SerializerSession session) =>
            stream.Write([ObjectSerializer.ManifestIndex, (byte)index, (byte)(index >> 8)]);

        public override void WriteValue(Stream stream, object value, SerializerSession session)
        {
            object?[] parts = value switch
            {
                IActorRef actor => [Serialization.SerializedActorPath(actor)],
                object[] items => [items.Length, .. items],
                _ => Array.ConvertAll(_fields, field => field.GetValue(value)),
            };
            foreach (var part in parts)
            {
                if (part is null)
                {
                    stream.WriteByte(NullManifest);
                    continue;
                }

                var serializer = session.Serializer.GetSerializerByType(part.GetType());
                serializer.WriteManifest(stream, session);
                serializer.WriteValue(stream, part, session);
            }
        }

        public override object ReadValue(Stream stream, DeserializerSession session)
        {
            RuntimeHelpers.EnsureSufficientExecutionStack();
            if (_type == typeof(IActorRef))
            {
                return provider.ResolveActorRef((string)Next());
            }

            if (_type.IsArray)
            {
                var items = (object[])Array.CreateInstanceFromArrayType(_type, Math.Min((int)Next(), (int)stream.Length));
                for (var i = 0; i < items.Length; i++)
                {
                    items[i] = Next();
                }

                return items;
            }

            var value = RuntimeHelpers.GetUninitializedObject(All[index].Type);
            Array.ForEach(_fields, field => field.SetValue(value, Next()));
            return value;

            object Next() => session.Serializer.Deserialize(stream, session);
        }
    }
}
