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
internal sealed class LoserTree<T>
{
    private readonly RecordCursor<T>[] _sources;
    private readonly Comparison<T> _compare;
    private readonly int[] _losers;
    private int _winner;

    /// <summary>Each source stands at its first record.</summary>
    public LoserTree(RecordCursor<T>[] sources, Comparison<T> compare)
    {
        (_sources, _compare, _losers) = (sources, compare, new int[sources.Length]);
        _winner = Play(1);
    }

    /// <summary>The source of the next record. It is done once all are, and null if there is none.</summary>
    public RecordCursor<T>? Winner => _winner < _sources.Length ? _sources[_winner] : null;

    public static void Merge(RecordCursor<T>[] sources, Comparison<T> compare, RecordOutput<T> output)
    {
        Array.ForEach(sources, source => source.MoveNext());
        for (var tree = new LoserTree<T>(sources, compare); tree.Winner is { IsDone: false } winner; tree.Replay())
        {
            output.Add(winner.Current);
            winner.MoveNext();
        }
    }

    /// <summary>Finds the next winner, after the last one has moved on.</summary>
    public void Replay()
    {
        var winner = _winner;
        for (var node = (winner + _sources.Length) / 2; node > 0; node /= 2)
        {
            if (Beats(_losers[node], winner))
            {
                (_losers[node], winner) = (winner, _losers[node]);
            }
        }

        _winner = winner;
    }

    private int Play(int node)
    {
        if (node >= _sources.Length)
        {
            return node - _sources.Length;
        }

        var (first, second) = (Play(2 * node), Play((2 * node) + 1));
        var firstWins = Beats(first, second);
        _losers[node] = firstWins ? second : first;
        return firstWins ? first : second;
    }

    private bool Beats(int a, int b)
    {
        var (x, y) = (_sources[a], _sources[b]);
        return !x.IsDone && (y.IsDone || (a < b ? _compare(x.Current, y.Current) <= 0 : _compare(y.Current, x.Current) > 0));
    }
}
