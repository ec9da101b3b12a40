using HistoSort.Platform;

namespace HistoSort.Records.Objects;

/// <summary>A stable sort with close to the fewest comparisons. Whatever the comparer answers, it ends, and with a permutation.</summary>
internal readonly ref struct MergeSort<T>
{
    private const int InsertedUpTo = 6;
    private const int StepsBetweenChecks = 4096;

    private readonly Span<T> _spare;
    private readonly Comparison<T> _compare;
    private readonly CancellationToken _cancellation;

    private MergeSort(Span<T> spare, Comparison<T> compare, CancellationToken cancellation)
    {
        _spare = spare;
        _compare = compare;
        _cancellation = cancellation;
    }

    public static T[] Sorted(ReadOnlySpan<T> records, Comparison<T> compare, CancellationToken cancellation)
    {
        var sorted = HugeArray.Allocate<T>(records.Length);
        records.CopyTo(sorted);
        new MergeSort<T>(HugeArray.Allocate<T>(records.Length / 2), compare, cancellation).Sort(sorted);
        return sorted;
    }

    private void Sort(Span<T> records)
    {
        if (records.Length <= InsertedUpTo)
        {
            Insert(records);
            return;
        }

        _cancellation.ThrowIfCancellationRequested();
        var half = records.Length / 2;
        Sort(records[..half]);
        Sort(records[half..]);
        if (_compare(records[half - 1], records[half]) > 0)
        {
            records[..half].CopyTo(_spare);
            Merge(_spare[..half], records);
        }
    }

    private void Insert(Span<T> records)
    {
        for (var i = 1; i < records.Length; i++)
        {
            var record = records[i];
            var j = i;
            for (; j > 0 && _compare(records[j - 1], record) > 0; j--)
            {
                records[j] = records[j - 1];
            }

            records[j] = record;
        }
    }

    /// <summary>Merges <paramref name="left"/> with the end of <paramref name="records"/>, whose start it was copied from.</summary>
    private void Merge(Span<T> left, Span<T> records)
    {
        var compare = _compare;
        int i = 0, j = left.Length, next = 0;
        while (i < left.Length && j < records.Length)
        {
            _cancellation.ThrowIfCancellationRequested();
            for (var end = next + Math.Min(StepsBetweenChecks, Math.Min(left.Length - i, records.Length - j)); next < end; next++)
            {
                if (compare(left[i], records[j]) <= 0)
                {
                    records[next] = left[i];
                    Prefetch.ObjectAfter<T>(left, i++);
                }
                else
                {
                    records[next] = records[j];
                    Prefetch.ObjectAfter<T>(records, j++);
                }
            }
        }

        left[i..].CopyTo(records[next..]);
    }
}
