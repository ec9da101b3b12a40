using System.Text.Json;
using HistoSort.Records.Objects.Json;

namespace HistoSort.Testing;

/// <summary>Each check says what is wrong with a job's parts, or gives null.</summary>
internal static class PartChecks
{
    public static string? Unsorted<T>(IReadOnlyList<IReadOnlyList<T>> parts, IComparer<T> order)
    {
        var placed = parts.SelectMany((records, part) => records.Select((record, index) => (Record: record, Part: part, Index: index)));
        foreach (var (before, after) in placed.Zip(placed.Skip(1)))
        {
            if (order.Compare(before.Record, after.Record) > 0)
            {
                return $"The parts are not sorted: record {after.Index} of part {after.Part}, {after.Record}, follows {before.Record}.";
            }
        }

        return null;
    }

    public static string? Unbalanced<T>(IReadOnlyList<IReadOnlyList<T>> parts, double epsilon)
    {
        var sizes = parts.Select(part => (long)part.Count).DefaultIfEmpty().ToArray();
        var most = epsilon == 0 ? sizes.Min() + 1 : Math.Ceiling((1 + epsilon) * sizes.Sum() / sizes.Length);
        return sizes.Max() > most ? $"The parts are not balanced: they hold from {sizes.Min()} to {sizes.Max()} records." : null;
    }

    /// <summary>The parts must be sorted. Ties may stand in any order, since that depends on how the input was cut into shards.</summary>
    public static string? Incomplete<T>(IEnumerable<T> records, IReadOnlyList<IReadOnlyList<T>> parts, IComparer<T> order)
    {
        T[] expected = [.. records.Order(order)], actual = [.. parts.SelectMany(part => part)];
        var (ties, next) = (new LinkedList<T>(), 0);
        var cursor = ties.First;
        foreach (var record in expected)
        {
            for (; next < actual.Length && order.Compare(actual[next], record) <= 0; next++)
            {
                ties.AddLast(actual[next]);
            }

            // Ties come in long stretches of their input order, so the search goes on from the last match.
            var left = ties.Count;
            for (cursor ??= ties.First; left > 0 && !AreSame(record, cursor!.Value); left--)
            {
                cursor = cursor.Next ?? ties.First;
            }

            if (left == 0)
            {
                return Failure($"{record} is missing or changed");
            }

            (var found, cursor) = (cursor!, cursor!.Next);
            ties.Remove(found);
        }

        return actual.Length > expected.Length ? Failure($"{ties.Concat(actual[next..]).First()} is one too many") : null;

        string Failure(string what) => $"The parts are not complete: {what}. They hold {actual.Length} records of {expected.Length}.";
    }

    private static bool AreSame<T>(T record, T copy) =>
        new RecordComparison(JsonSerializerOptions.Default).FirstChange(record, copy) is null;
}
