using System.Collections.Concurrent;
using System.Diagnostics.CodeAnalysis;
using System.Reflection;
using System.Runtime.CompilerServices;

namespace HistoSort.Records.Objects.Keys;

/// <summary>Compares keys whose type is known only from their values. Strings are ordinal here too, inside tuples as well.</summary>
internal sealed class UntypedComparer : IComparer<object?>
{
    private static readonly ConcurrentDictionary<Type, MethodInfo?> s_compareTo = new();

    public static UntypedComparer Instance { get; } = new();

    public int Compare(object? x, object? y) => (x, y) switch
    {
        (string a, string b) => string.CompareOrdinal(a, b),
        (byte[] a, byte[] b) => a.AsSpan().SequenceCompareTo(b),
        (ITuple a, ITuple b) when a.GetType() == b.GetType() && KeyItems.IsTuple(a.GetType()) => CompareItems(a, b),
        (not (null or IComparable), not null) when s_compareTo.GetOrAdd(x.GetType(), FindCompareTo) is { } compareTo =>
            (int)compareTo.Invoke(x, BindingFlags.DoNotWrapExceptions, null, [y], null)!,
        _ => Comparer<object?>.Default.Compare(x, y),
    };

    /// <summary>The method of <see cref="IComparable{T}"/>, for a type that lacks the untyped interface.</summary>
    [UnconditionalSuppressMessage("Trimming", "IL2070", Justification = "The interface is named here, so it is kept on all types.")]
    private static MethodInfo? FindCompareTo(Type type) => (MethodInfo?)Array
        .Find(type.GetInterfaces(), face => face.IsGenericType && face.GetGenericTypeDefinition() == typeof(IComparable<>)
            && face.GenericTypeArguments[0].IsAssignableFrom(type))
        ?.GetMemberWithSameMetadataDefinitionAs(typeof(IComparable<>).GetMethod(nameof(IComparable.CompareTo))!);

    private int CompareItems(ITuple x, ITuple y)
    {
        var order = 0;
        for (var i = 0; i < x.Length && order == 0; i++)
        {
            order = Compare(x[i], y[i]);
        }

        return order;
    }
}
