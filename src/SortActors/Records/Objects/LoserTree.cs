namespace HistoSort.Records.Objects;

/// <summary>The place of a merge in one sorted source.</summary>
internal class RecordCursor<T>(T[] records, int from, int to)
{
    private int _next = from;
    private int _end = to;

    public T Current { get; private set; } = default!;

    public bool IsDone { get; private set; }

    public void MoveNext()
    {
        if (_next == _end)
        {
            (_next, _end) = (0, Refill(records));
            IsDone = _end == 0;
        }

        Prefetch.ObjectAfter<T>(records, _next);
        Current = records[_next++];
    }

    /// <summary>Puts the next records at the array's start and returns their number, which is 0 at the end.</summary>
    protected virtual int Refill(T[] buffer) => 0;
}

/// <summary>Merges sources with one comparison for each level. It takes every record once, whatever the comparer answers.</summary>
internal static class LoserTree<T>
{
    public static void Merge(RecordCursor<T>[] sources, Comparison<T> compare, RecordOutput<T> output)
    {
        Array.ForEach(sources, source => source.MoveNext());
        var losers = new int[sources.Length];
        for (var winner = Play(1); !sources[winner].IsDone;)
        {
            output.Add(sources[winner].Current);
            sources[winner].MoveNext();
            for (var node = (winner + sources.Length) / 2; node > 0; node /= 2)
            {
                if (Beats(losers[node], winner))
                {
                    (losers[node], winner) = (winner, losers[node]);
                }
            }
        }

        int Play(int node)
        {
            if (node >= sources.Length)
            {
                return node - sources.Length;
            }

            var (first, second) = (Play(2 * node), Play((2 * node) + 1));
            var firstWins = Beats(first, second);
            losers[node] = firstWins ? second : first;
            return firstWins ? first : second;
        }

        bool Beats(int a, int b)
        {
            var (x, y) = (sources[a], sources[b]);
            return !x.IsDone && (y.IsDone || (a < b ? compare(x.Current, y.Current) <= 0 : compare(y.Current, x.Current) > 0));
        }
    }
}
