using System.Diagnostics.CodeAnalysis;
using HistoSort.Records.Objects.Keys;

namespace HistoSort;

/// <summary>An order by keys. It is a comparer like any other, but a sort can see its keys and sort them without comparing.</summary>
/// <remarks>
/// A key with no comparer is in its type's default order, except that strings are ordinal, inside tuples too, so that every machine agrees.
/// Integers, floats, decimals, strings, byte strings, dates, times, GUIDs, enums, and nullables and tuples of these take the tuned kernels.
/// </remarks>
/// <typeparam name="T">The records.</typeparam>
[SuppressMessage("Design", "CA1000", Justification = "Naming the record type once lets the key's be inferred.")]
public sealed class Ordering<T> : IComparer<T>
{
    private Ordering(SortKey<T>[] keys, IComparer<T>? whole = null) => (Keys, Comparison) = (keys, (whole ?? this).Compare);

    /// <summary>The records' own order, which a sort takes when it is given none.</summary>
    public static Ordering<T> Default { get; } = Whole(KeyOrder<T>.Default.Comparer);

    internal SortKey<T>[] Keys { get; }

    /// <summary>The shortest way to <see cref="Compare"/>.</summary>
    internal Comparison<T> Comparison { get; }

    /// <summary>Orders whole records by a comparison.</summary>
    public static Ordering<T> From(Comparison<T> comparison) => Whole(Comparer<T>.Create(comparison));

    /// <summary>Orders by a key, least first. Nulls are least.</summary>
    public static Ordering<T> By<TKey>(Func<T, TKey> key, IComparer<TKey>? comparer = null) => new([Key(key, comparer, descending: false)]);

    /// <summary>Orders by a key, greatest first. Ties still keep their input order.</summary>
    public static Ordering<T> ByDescending<TKey>(Func<T, TKey> key, IComparer<TKey>? comparer = null) =>
        new([Key(key, comparer, descending: true)]);

    /// <summary>Breaks ties by another key, least first.</summary>
    public Ordering<T> ThenBy<TKey>(Func<T, TKey> key, IComparer<TKey>? comparer = null) =>
        new([.. Keys, Key(key, comparer, descending: false)]);

    /// <summary>Breaks ties by another key, greatest first.</summary>
    public Ordering<T> ThenByDescending<TKey>(Func<T, TKey> key, IComparer<TKey>? comparer = null) =>
        new([.. Keys, Key(key, comparer, descending: true)]);

    /// <summary>
    /// Puts the nulls of the last key, and those among its items if it is a tuple, before all values, in either direction.
    /// </summary>
    public Ordering<T> NullsFirst() => new([.. Keys[..^1], Keys[^1].WithNulls(last: false)]);

    /// <summary>
    /// Puts the nulls of the last key, and those among its items if it is a tuple, after all values, in either direction.
    /// </summary>
    public Ordering<T> NullsLast() => new([.. Keys[..^1], Keys[^1].WithNulls(last: true)]);

    /// <inheritdoc/>
    public int Compare(T? x, T? y) => SortKey<T>.Compare(Keys, x!, y!);

    /// <summary>Any comparer as an ordering, whose one key is the record itself.</summary>
    internal static Ordering<T> Of(IComparer<T>? comparer) =>
        comparer as Ordering<T> ?? (KeyOrder<T>.IsDefault(comparer) ? Default : Whole(comparer!));

    internal static Ordering<T> OfKeys(SortKey<T>[] keys) => new(keys);

    private static Ordering<T> Whole(IComparer<T> comparer) => new([Key(record => record, comparer, descending: false)], comparer);

    private static SortKey<T, TKey> Key<TKey>(Func<T, TKey> key, IComparer<TKey>? comparer, bool descending)
    {
        ArgumentNullException.ThrowIfNull(key);
        return new SortKey<T, TKey>(key, comparer, descending);
    }
}
