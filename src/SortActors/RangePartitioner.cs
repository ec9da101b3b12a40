namespace HistoSort;

/// <summary>A record and its true rank.</summary>
/// <typeparam name="T">The records.</typeparam>
/// <param name="Rank">The records before it in sorted order.</param>
/// <param name="Record">The record.</param>
public sealed record Ranked<T>(long Rank, T Record);

/// <summary>Where a key lies among the records, whether or not any has it.</summary>
/// <param name="Before">The records that sort before it: its rank.</param>
/// <param name="Ties">The records that tie with it.</param>
public readonly record struct KeyRank(long Before, long Ties);

/// <summary>The first record of a part.</summary>
/// <typeparam name="T">The records.</typeparam>
/// <param name="Rank">The records in all earlier parts.</param>
/// <param name="Record">The record.</param>
/// <param name="Key">Where its key lies. Ties before <paramref name="Rank"/> belong to earlier parts.</param>
public sealed record Splitter<T>(long Rank, T Record, KeyRank Key);

/// <summary>
/// The bounds of balanced parts, which route any record, old or new. It is plain data, which System.Text.Json and
/// Akka's serializers carry wherever they can carry a <typeparamref name="T"/>. The order is code, so each call is given it.
/// </summary>
/// <typeparam name="T">The records.</typeparam>
/// <param name="Parts">The number of parts.</param>
/// <param name="Count">The records that were partitioned.</param>
/// <param name="Splitters">The start of each part after the first. Empty parts at the very end have none.</param>
public sealed record RangePartitioner<T>(int Parts, long Count, IReadOnlyList<Splitter<T>> Splitters)
{
    /// <summary>The part, from 0, where a record belongs.</summary>
    /// <param name="record">Any record.</param>
    /// <param name="order">The order that the records were partitioned by; null for the default.</param>
    /// <param name="tieBreak">
    /// Chooses among the parts that share the record's key. With null it is the last, as a stable sort would have it. A counter
    /// or a hash spreads such records as the original ones were, and the number of earlier ties gives each original record its very part.
    /// </param>
    public int PartOf(T record, IComparer<T>? order, long? tieBreak = null)
    {
        order ??= Ordering<T>.Default;
        var part = CountSplitters((record, order), static (splitter, probe) => probe.order.Compare(splitter.Record, probe.record) <= 0);
        if (tieBreak is null || part == 0 || order.Compare(Splitters[part - 1].Record, record) != 0)
        {
            return part;
        }

        var (before, ties) = Splitters[part - 1].Key;
        return CountSplitters(
            before + (long)((ulong)tieBreak % (ulong)Math.Max(1, ties)), static (splitter, rank) => splitter.Rank <= rank);
    }

    private int CountSplitters<TProbe>(TProbe probe, Func<Splitter<T>, TProbe, bool> isAtOrBefore)
    {
        int low = 0, high = Splitters.Count;
        while (low < high)
        {
            var middle = (low + high) / 2;
            (low, high) = isAtOrBefore(Splitters[middle], probe) ? (middle + 1, high) : (low, middle);
        }

        return low;
    }
}
