using System.Runtime.InteropServices;

namespace HistoSort.Records.Objects;

/// <summary>Finds the first records in an order, stably, in one pass and in memory for twice as many.</summary>
internal sealed class FirstRecords<T>(int count, Comparison<T> compare, CancellationToken cancellation)
{
    // For a small count, sorting after every few records would cost more than holding these does.
    private const int LeastSlack = 1024;

    private readonly List<T> _kept = [];
    private readonly long _full = Math.Min(Array.MaxLength, (long)count + Math.Max(count, LeastSlack));
    private bool _hasBound;

    public void Add(ArraySegment<T> block)
    {
        cancellation.ThrowIfCancellationRequested();
        foreach (var record in block)
        {
            // A record that only ties with the last one kept comes after it, since it comes later in the input.
            if (_hasBound && compare(record, _kept[count - 1]) >= 0)
            {
                continue;
            }

            _kept.Add(record);
            if (_kept.Count == _full)
            {
                var first = Sorted();
                _kept.Clear();
                _kept.AddRange(first);
                _hasBound = true;
            }
        }
    }

    public ArraySegment<T> Sorted() =>
        new(MergeSort<T>.Sorted(CollectionsMarshal.AsSpan(_kept), compare, cancellation), 0, Math.Min(count, _kept.Count));
}
