namespace HistoSort.Records.Objects;

/// <summary>Finds the first records in an order, stably, in one pass and in memory for twice as many.</summary>
internal static class FirstRecords<T>
{
    // For a small count, sorting after every few records would cost more than holding these does.
    private const int LeastSlack = 1024;

    public static ArraySegment<T> Of(IEnumerable<ArraySegment<T>> blocks, int count, Comparison<T> compare, CancellationToken cancellation)
    {
        var (kept, full, hasBound) = (new List<T>(), Math.Min(Array.MaxLength, (long)count + Math.Max(count, LeastSlack)), false);
        foreach (var block in blocks)
        {
            cancellation.ThrowIfCancellationRequested();
            foreach (var record in block)
            {
                // A record that only ties with the last one kept comes after it, since it comes later in the input.
                if (hasBound && compare(record, kept[count - 1]) >= 0)
                {
                    continue;
                }

                kept.Add(record);
                if (kept.Count == full)
                {
                    var first = Trim();
                    kept.Clear();
                    kept.AddRange(first);
                    hasBound = true;
                }
            }
        }

        return Trim();

        ArraySegment<T> Trim() => new(
            MergeSort<T>.Sorted(System.Runtime.InteropServices.CollectionsMarshal.AsSpan(kept), compare, cancellation),
            0,
            Math.Min(count, kept.Count));
    }
}
