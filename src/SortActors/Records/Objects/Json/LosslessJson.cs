using System.Diagnostics.CodeAnalysis;
using System.Reflection;
using System.Runtime.CompilerServices;
using System.Text.Json;
using System.Text.Json.Serialization.Metadata;

namespace HistoSort.Records.Objects.Json;

/// <summary>
/// Options under which an object is written and read by its fields. No constructor, getter or setter runs,
/// so none can lose or change anything.
/// </summary>
[RequiresUnreferencedCode(UsesReflection), RequiresDynamicCode(UsesReflection)]
internal static class LosslessJson
{
    public const string UsesReflection = "Finds the members and converters of a record's types by reflection.";

    public static JsonSerializerOptions Options { get; } = Create();

    private static JsonSerializerOptions Create()
    {
        var options = new JsonSerializerOptions
        {
            IncludeFields = true,
            TypeInfoResolver = new DefaultJsonTypeInfoResolver { Modifiers = { UseFields, RefuseDerivedTypes } },
            Converters =
            {
                new TextConverter(),
                new UnitConverter(),
                new UntypedConverter(),
                new StackConverters(),
                new ExactConverter<double>(JsonMetadataServices.DoubleConverter, double.IsFinite),
                new ExactConverter<float>(JsonMetadataServices.SingleConverter, float.IsFinite),
                new ExactConverter<Half>(JsonMetadataServices.HalfConverter, Half.IsFinite),
                new ExactConverter<decimal>(JsonMetadataServices.DecimalConverter, value => value != 0 || !decimal.IsNegative(value)),

                // A local time would be moved into the reader's time zone.
                new ExactConverter<DateTime>(JsonMetadataServices.DateTimeConverter, time => time.Kind != DateTimeKind.Local),
            },
        };
        options.MakeReadOnly();
        return options;
    }

    private static void UseFields(JsonTypeInfo contract)
    {
        if (contract is not { Kind: JsonTypeInfoKind.Object, ElementType: null })
        {
            return;
        }

        var (type, members) = (contract.Type, contract.Properties.ToArray());
        contract.Properties.Clear();
        (contract.OnSerializing, contract.OnSerialized, contract.OnDeserializing, contract.OnDeserialized) = (null, null, null, null);
        (contract.PreferredPropertyObjectCreationHandling, contract.NumberHandling) = (null, null);
        foreach (var field in type.StateFields())
        {
            var name = field.SourceName();
            var member = Array.Find(members, member => (member.AttributeProvider as MemberInfo)?.Name == name);
            var isTaken = contract.Properties.Any(other => other.Name == name);
            var property = contract.CreateJsonPropertyInfo(field.FieldType, isTaken ? $"{name}#{contract.Properties.Count}" : name);
            (property.Get, property.Set, property.AttributeProvider) = (field.GetValue, field.SetValue, field);
            property.CustomConverter = member?.PropertyType == field.FieldType ? member.CustomConverter : null;
            contract.Properties.Add(property);
        }

        // A field that is left out gets its value from the parameterless constructor, if there is one.
        if (!type.IsAbstract && (contract.CreateObject is null || type.StateFields().Length == type.AllFields().Count()))
        {
            contract.CreateObject = () => RuntimeHelpers.GetUninitializedObject(type);
        }
    }

    private static void RefuseDerivedTypes(JsonTypeInfo contract)
    {
        var type = contract.Type;
        if (contract is { Kind: JsonTypeInfoKind.Object, ElementType: null, Type.IsSealed: false } || type.IsMadeFrom(typeof(List<>)))
        {
            contract.OnSerializing = value =>
            {
                if (value.GetType() != type)
                {
                    throw JsonRefusal.Of(
                        $"a {value.GetType().ShortName()} that is held as a {type.ShortName()}",
                        type.IsBuiltIn() ? "declare its type" : $"mark {type.ShortName()} with JsonDerivedType");
                }
            };
        }
    }
}
