using System.Collections.Concurrent;
using System.Diagnostics.CodeAnalysis;
using System.Reflection;

namespace HistoSort.Records.Objects.Json;

/// <summary>What reflection tells about the types in a record.</summary>
internal static class RecordTypes
{
    private const BindingFlags Declared = BindingFlags.Instance | BindingFlags.Public | BindingFlags.NonPublic | BindingFlags.DeclaredOnly;

    private static readonly ConcurrentDictionary<Type, FieldInfo[]> s_fields = new();

    /// <summary>The fields that hold a value's state: all but events and those marked <see cref="NonSerializedAttribute"/>.</summary>
    public static FieldInfo[] StateFields(this Type type) => s_fields.GetOrAdd(type, static type => [.. type.AllFields().Where(IsState)]);

    /// <summary>A type's own fields and then its base types', in an order that is the same in every process.</summary>
    [UnconditionalSuppressMessage("Trimming", "IL2070", Justification = "A field that was trimmed away holds no state.")]
    public static IEnumerable<FieldInfo> AllFields(this Type type) =>
        type.GetFields(Declared).OrderBy(field => field.Name, StringComparer.Ordinal).Concat(type.BaseType?.AllFields() ?? []);

    /// <summary>The name in the source: that of the property or parameter, for a field that the compiler made.</summary>
    public static string SourceName(this FieldInfo field) => field.Name is ['<', .. var rest] ? rest.Split('>')[0] : field.Name;

    public static string ShortName(this Type type) =>
        type.IsGenericType ? $"{type.Name.Split('`')[0]}<{string.Join(", ", type.GenericTypeArguments.Select(ShortName))}>" : type.Name;

    public static bool IsMadeFrom(this Type type, Type definition) => type.IsGenericType && type.GetGenericTypeDefinition() == definition;

    /// <summary>Whether .NET or the compiler defines it, as opposed to the user or a library.</summary>
    public static bool IsBuiltIn(this Type type) =>
        type.IsArray || type.Name.StartsWith('<') || type.Namespace is "System"
        || type.Namespace?.StartsWith("System.", StringComparison.Ordinal) == true;

    [UnconditionalSuppressMessage("Trimming", "IL2075", Justification = "The field of an event that was trimmed away counts as state.")]
    private static bool IsState(FieldInfo field) =>
        field.DeclaringType!.IsBuiltIn()
        || !(field.IsDefined(typeof(NonSerializedAttribute)) || field.DeclaringType!.GetEvent(field.Name, Declared) is not null);
}
