using System.Collections;
using System.Collections.Immutable;
using System.Diagnostics.CodeAnalysis;
using System.Numerics;
using System.Reflection;
using System.Runtime.CompilerServices;
using System.Text.Json;
using System.Text.Json.Serialization;
using System.Text.Json.Serialization.Metadata;

namespace HistoSort.Records.Objects.Json;

/// <summary>Walks all the types that a record can hold, to see how they fare under <see cref="LosslessJson"/>.</summary>
[RequiresUnreferencedCode(LosslessJson.UsesReflection), RequiresDynamicCode(LosslessJson.UsesReflection)]
internal sealed class JsonSurvey
{
    // A generic type can hold ever larger forms of itself, so the walk needs an end.
    private const int MostTypes = 1000;
    private const string LeaveOut = "mark its field with NonSerialized if it is no part of the record";

    private static readonly Type[] s_exact =
    [
        typeof(string), typeof(object), typeof(decimal), typeof(Half), typeof(Int128), typeof(UInt128), typeof(Guid), typeof(Version),
        typeof(DateTime), typeof(DateTimeOffset), typeof(DateOnly), typeof(TimeOnly), typeof(TimeSpan),
        typeof(byte[]), typeof(Memory<byte>), typeof(ReadOnlyMemory<byte>),
    ];

    private readonly HashSet<Type> _seen = [];
    private bool _isProven = true;

    /// <summary>True if no value can come back changed. False if that depends on the value, so that each must be checked.</summary>
    /// <exception cref="SortException">The type holds something that cannot come back.</exception>
    public static bool IsProven(Type type)
    {
        var survey = new JsonSurvey();
        survey.Visit(type, type.ShortName());
        return survey._isProven;
    }

    private static SortException Refusal(Type type, string path, string why, string cure) =>
        JsonRefusal.Of(path == type.ShortName() ? $"{path}, which {why}" : $"{path}, since {type.ShortName()} {why}", cure);

    private static bool IsStack(Type? type) =>
        type is not null && (type == typeof(Stack) || StackConverters.Covers(type) || type.IsMadeFrom(typeof(ImmutableStack<>))
            || type.IsMadeFrom(typeof(IImmutableStack<>)) || IsStack(type.BaseType));

    // Two members may have been given the same name.
    private static bool IsPlainEnum(JsonTypeInfo contract) =>
        contract.Type.IsEnum && contract.Converter.GetType().IsBuiltIn()
        && !contract.Type.GetFields().Any(member => member.IsDefined(typeof(JsonStringEnumMemberNameAttribute)));

    private static bool CanBeRead(JsonTypeInfo collection)
    {
        try
        {
            JsonSerializer.Deserialize(collection.Kind == JsonTypeInfoKind.Dictionary ? "{}" : "[]", collection);
            return true;
        }
        catch (NotSupportedException)
        {
            return false;
        }
    }

    private void Visit(Type type, string path)
    {
        if (!_seen.Add(type))
        {
            return;
        }

        if (type == typeof(nint) || type == typeof(nuint) || type.IsAssignableTo(typeof(Delegate))
            || type.IsAssignableTo(typeof(MemberInfo))
            || type.AllFields().Any(field => field.FieldType.IsPointer || field.FieldType.IsFunctionPointer))
        {
            throw Refusal(type, path, "has a meaning only in this process", LeaveOut);
        }

        var contract = LosslessJson.Options.GetTypeInfo(type);
        if (_seen.Count > MostTypes)
        {
            _isProven = false;
        }
        else if (Nullable.GetUnderlyingType(type) is { } value)
        {
            Visit(value, path);
        }
        else if (type.IsVariableBoundArray)
        {
            throw Refusal(type, path, "has several dimensions", "use an array of arrays");
        }
        else if (StackConverters.Covers(type))
        {
            _isProven = false;
            Visit(type.GenericTypeArguments[0], $"{path}[]");
        }
        else if (contract.Kind is JsonTypeInfoKind.Enumerable or JsonTypeInfoKind.Dictionary)
        {
            VisitCollection(contract, path);
        }
        else if (contract is { Kind: JsonTypeInfoKind.Object, ElementType: null })
        {
            VisitObject(contract, path);
        }
        else
        {
            _isProven &= type.IsPrimitive || s_exact.Contains(type) || IsPlainEnum(contract);
        }
    }

    private void VisitCollection(JsonTypeInfo contract, string path)
    {
        var type = contract.Type;
        if (IsStack(type))
        {
            throw Refusal(type, path, "would be read upside down", "use a Stack<T>");
        }

        if (!CanBeRead(contract))
        {
            throw Refusal(type, path, "is a collection that cannot be rebuilt from its items", "use an array, a list or a dictionary");
        }

        if (type.StateFields().GroupBy(field => field.DeclaringType!.IsBuiltIn()).Count() > 1)
        {
            throw Refusal(type, path, "is a collection with members of its own", "hold the collection in a member");
        }

        // Other collections may have a comparer, or be of another type than the declared one.
        _isProven &= type.IsArray || type.IsMadeFrom(typeof(List<>));
        Visit(contract.ElementType!, $"{path}[]");
    }

    private void VisitObject(JsonTypeInfo contract, string path)
    {
        var (type, derived) = (contract.Type, contract.PolymorphismOptions?.DerivedTypes ?? []);
        if ((type.IsAbstract && derived.Count == 0) || derived.Any(one => one.TypeDiscriminator is null && one.DerivedType != type))
        {
            throw Refusal(
                type,
                path,
                "does not say which type to read",
                type.IsBuiltIn() ? LeaveOut : $"give {type.ShortName()} a JsonDerivedType with a discriminator for each type");
        }

        if (type.IsDefined(typeof(InlineArrayAttribute)) || type.IsDefined(typeof(UnsafeValueTypeAttribute))
            || type.IsMadeFrom(typeof(Vector<>)))
        {
            throw Refusal(type, path, "holds more than its fields show", "use RecordCodec.Raw");
        }

        foreach (var one in derived)
        {
            Visit(one.DerivedType, one.DerivedType.ShortName());
        }

        // Fields that overlap overwrite each other as they are read.
        _isProven &= !type.IsExplicitLayout;
        foreach (var property in contract.Properties)
        {
            if (property.CustomConverter is null)
            {
                Visit(property.PropertyType, $"{path}.{property.Name}");
            }
            else
            {
                _isProven = false;
            }
        }
    }
}
