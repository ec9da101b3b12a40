namespace HistoSort.Records.Objects.Keys;

/// <summary>An ascending order of keys.</summary>
/// <param name="Comparer">Compares two keys.</param>
/// <param name="Encoder">Gives bytes that compare in the same way. It is null where keys can only be compared.</param>
internal sealed record KeyOrder<TKey>(IComparer<TKey> Comparer, KeyEncoder<TKey>? Encoder)
{
    /// <summary>The type's own order, with strings ordinal wherever they stand and nulls least.</summary>
    public static KeyOrder<TKey> Default { get; } = KeyOrders.Create<TKey>(typeof(TKey), nullsGreatest: false);

    /// <summary>Whether this comparer is known to order as <see cref="Default"/> does.</summary>
    public static bool IsDefault(IComparer<TKey>? comparer) => comparer is null || ReferenceEquals(comparer, Default.Comparer);

    /// <summary>The order of a user's comparer, or the default one.</summary>
    /// <param name="comparer">The comparer, if any.</param>
    /// <param name="nullsGreatest">Where nulls go, or null to leave that to the comparer.</param>
    public static KeyOrder<TKey> Of(IComparer<TKey>? comparer, bool? nullsGreatest) => (IsDefault(comparer), nullsGreatest) switch
    {
        (true, true) => KeyOrders.Create<TKey>(typeof(TKey), nullsGreatest: true),
        (true, _) => Default,
        (false, { } greatest) => new KeyOrder<TKey>(comparer!, null).WithNulls(greatest),
        (false, null) => new(comparer!, null),
    };

    public KeyOrder<TKey> WithNulls(bool greatest)
    {
        var nulls = new NullEncoder<TKey>(this, greatest);
        return new(nulls, Encoder is null ? null : nulls);
    }
}
