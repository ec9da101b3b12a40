using System.Collections;
using System.Collections.Concurrent;
using System.Collections.ObjectModel;
using System.Diagnostics.CodeAnalysis;
using System.Reflection;
using System.Runtime.CompilerServices;
using System.Text.Json;
using System.Text.Json.Nodes;
using HistoSort.Platform;

namespace HistoSort.Records.Objects.Json;

/// <summary>
/// Compares a record with its decoded copy, field by field and item by item. A user's <c>Equals</c> is not asked,
/// since it may look at an id alone, or at the identity of a list.
/// </summary>
internal sealed class RecordComparison(JsonSerializerOptions options)
{
    // Cycles are looked for only below this depth, which ordinary records never reach.
    private const int CycleDepth = 16;
    private const string Here = "";

    private static readonly ConcurrentDictionary<Type, PropertyInfo[]> s_comparers = new();

    private HashSet<object>? _visited;

    /// <summary>The path to the first thing that differs, such as <c>.Lines[2].Price</c>, or null.</summary>
    public string? FirstChange(object? given, object? copy, int depth = 0)
    {
        if (given is null || copy is null || ReferenceEquals(given, copy))
        {
            return ReferenceEquals(given, copy) ? null : Here;
        }

        if (depth > CycleDepth && !(_visited ??= new(ReferenceEqualityComparer.Instance)).Add(given))
        {
            return null;
        }

        // A member that is declared as an interface gets a list or a dictionary, whichever of .NET's collections it had.
        var type = given.GetType();
        if (type != copy.GetType() && !(given is IEnumerable and not string && copy is IEnumerable and not string && type.IsBuiltIn()))
        {
            return Here;
        }

        if (AreSameValue(given, copy) is { } same)
        {
            return same ? null : Here;
        }

        return (Items(given), Items(copy)) is ({ } items, { } copies)
            ? CollectionChange(items, copies, depth + 1)
            : MemberChange(given, copy, type.StateFields(), depth + 1);
    }

    /// <summary>Null for values that must be taken apart.</summary>
    private static bool? AreSameValue(object given, object copy) => (given, copy) switch
    {
        (DateTime a, DateTime b) => a == b && a.Kind == b.Kind,
        (DateTimeOffset a, DateTimeOffset b) => a.EqualsExact(b),
        (decimal a, decimal b) => a == b && a.Scale == b.Scale,
        (double a, double b) => a.Equals(b) && (a != 0 || double.IsNegative(a) == double.IsNegative(b)),
        (float a, float b) => a.Equals(b) && (a != 0 || float.IsNegative(a) == float.IsNegative(b)),
        (byte[] a, byte[] b) => a.AsSpan().SequenceEqual(b),
        (ReadOnlyMemory<byte> a, ReadOnlyMemory<byte> b) => a.Span.SequenceEqual(b.Span),
        (Memory<byte> a, Memory<byte> b) => a.Span.SequenceEqual(b.Span),
        (Uri a, Uri b) => a.OriginalString == b.OriginalString && a.IsAbsoluteUri == b.IsAbsoluteUri,
        (JsonElement a, JsonElement b) => JsonElement.DeepEquals(a, b),
        (JsonDocument a, JsonDocument b) => JsonElement.DeepEquals(a.RootElement, b.RootElement),
        (JsonNode a, JsonNode b) => JsonNode.DeepEquals(a, b),
        (string or Enum, _) => given.Equals(copy),
        _ when given.GetType() is { IsGenericType: false } type && type.IsBuiltIn() =>
            given.Equals(copy) ? true : given is IComparable ? false : null,
        _ => null,
    };

    [UnconditionalSuppressMessage("Trimming", "IL2075", Justification = "Without the method, the memory is compared by its fields.")]
    private static IEnumerable? Items(object value) =>
        value.GetType() is var type && (type.IsMadeFrom(typeof(Memory<>)) || type.IsMadeFrom(typeof(ReadOnlyMemory<>)))
            ? (IEnumerable?)type.GetMethod(nameof(Memory<>.ToArray))?.Invoke(value, null)
            : value as IEnumerable;

    /// <summary>The comparers of a set or a dictionary, or of the one that it wraps; null for plain equality.</summary>
    [UnconditionalSuppressMessage("Trimming", "IL2070", Justification = "The properties of the common collections are named below.")]
    [DynamicDependency(nameof(Dictionary<,>.Comparer), typeof(Dictionary<,>))]
    [DynamicDependency(nameof(HashSet<>.Comparer), typeof(HashSet<>))]
    [DynamicDependency(nameof(SortedDictionary<,>.Comparer), typeof(SortedDictionary<,>))]
    [DynamicDependency(nameof(SortedSet<>.Comparer), typeof(SortedSet<>))]
    [DynamicDependency("Dictionary", typeof(ReadOnlyDictionary<,>))]
    [DynamicDependency("Set", typeof(ReadOnlySet<>))]
    private static object[]? ComparersOf(object collection)
    {
        var properties = s_comparers.GetOrAdd(collection.GetType(), static type =>
        [
            .. type.GetProperties(BindingFlags.Instance | BindingFlags.Public | BindingFlags.NonPublic).Where(property =>
                property.GetMethod?.IsPublic == true
                    ? property.Name is "Comparer" or "KeyComparer" or "ValueComparer"
                    : property.Name is "Dictionary" or "Set" && property.DeclaringType!.Namespace == typeof(ReadOnlySet<>).Namespace),
        ]);
        object[] comparers = properties.Length == 0 ? [] : [.. properties.SelectMany(property => property.GetValue(collection) switch
        {
            IEnumerable wrapped => ComparersOf(wrapped) ?? [],
            { } comparer when !IsPlain(comparer, collection) => [comparer],
            _ => Array.Empty<object>(),
        })];
        return comparers.Length > 0 ? comparers : null;
    }

    private static bool IsPlain(object comparer, object collection) =>
        (comparer.GetType() is { BaseType: { } parent } type && type.IsBuiltIn() && parent.IsMadeFrom(typeof(EqualityComparer<>)))
        || (comparer == StringComparer.Ordinal && !collection.GetType().Name.Contains("Sorted"));

    private static List<object?> Entries(IDictionary dictionary, IDictionary order)
    {
        var entries = new Dictionary<object, object?>();
        for (var entry = dictionary.GetEnumerator(); entry.MoveNext();)
        {
            entries[entry.Key] = (entry.Key, entry.Value);
        }

        return [.. order.Keys.Cast<object>().Select(key => entries.GetValueOrDefault(key)), dictionary.Count];
    }

    private string? CollectionChange(IEnumerable given, IEnumerable copy, int depth)
    {
        if (FirstChange(ComparersOf(given), ComparersOf(copy), depth) is not null)
        {
            return ".Comparer";
        }

        // Two equal dictionaries may list their entries in different orders.
        var (items, copies) = (given, copy) is (IDictionary a, IDictionary b)
            ? (Entries(a, a), Entries(b, a))
            : ([.. given.Cast<object?>()], [.. copy.Cast<object?>()]);
        for (var i = 0; i < Math.Min(items.Count, copies.Count); i++)
        {
            if (FirstChange(items[i], copies[i], depth) is { } path)
            {
                return $"[{i}]{path}";
            }
        }

        return items.Count != copies.Count ? Here
            : given.GetType().IsBuiltIn() ? null
            : MemberChange(given, copy, [.. given.GetType().StateFields().Where(field => !field.DeclaringType!.IsBuiltIn())], depth);
    }

    private string? MemberChange(object given, object copy, FieldInfo[] fields, int depth)
    {
        foreach (var field in fields)
        {
            if (FirstChange(field.GetValue(given), field.GetValue(copy), depth) is { } path)
            {
                return $".{field.SourceName()}{path}";
            }
        }

        return Compilation.IsNative ? ListedMemberChange(given, copy, depth) : null;
    }

    /// <summary>
    /// A native program hides most fields from reflection, but shows a tuple's items and what the options' resolver lists.
    /// </summary>
    private string? ListedMemberChange(object given, object copy, int depth)
    {
        var members = (given, copy) is (ITuple a, ITuple b) ? Enumerable.Range(0, a.Length).Select(i => ($"Item{i + 1}", a[i], b[i]))
            : options.TryGetTypeInfo(given.GetType(), out var contract)
                ? contract.Properties.Where(member => member.Get is not null && member.PropertyType != given.GetType())
                    .Select(member => (member.Name, member.Get!(given), member.Get(copy)))
            : [];
        foreach (var (name, value, copied) in members)
        {
            if (FirstChange(value, copied, depth) is { } path)
            {
                return $".{name}{path}";
            }
        }

        return null;
    }
}
