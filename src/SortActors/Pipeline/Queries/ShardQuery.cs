using System.Runtime.ExceptionServices;
using HistoSort.Partitioning;
using HistoSort.Sorting.Runs;

namespace HistoSort.Pipeline.Queries;

/// <summary>A series of questions to all shards, each chosen from the answers so far. It knows nothing of actors or faults.</summary>
internal abstract class ShardQuery
{
    private IEnumerator<Question>? _questions;

    /// <summary>The answer to the question last yielded.</summary>
    protected Answer Last { get; private set; } = new(0, [], []);

    /// <summary>Takes the last question's answer and gives the next question, or null at the end.</summary>
    public Question? Advance(Answer? answer)
    {
        Last = answer ?? Last;
        _questions ??= Questions().GetEnumerator();
        return _questions.MoveNext() ? _questions.Current : null;
    }

    protected abstract IEnumerable<Question> Questions();

    protected static SortException Inconsistent() =>
        new("the comparer is inconsistent: it gives the same records different orders. Make it a total order");

    /// <summary>Sorts, and lets an exception of the user's comparer through as it was thrown.</summary>
    protected static void Sort<T>(T[] items, Comparison<T> comparison)
    {
        try
        {
            Array.Sort(items, comparison);
        }
        catch (InvalidOperationException error) when (error.InnerException is { } thrown)
        {
            ExceptionDispatchInfo.Throw(thrown);
        }
        catch (ArgumentException)
        {
            throw Inconsistent();
        }
    }
}

/// <summary>Cuts every run at the splitters, ready for the shuffle.</summary>
internal sealed class CutQuery(IReadOnlyList<Bound<Sample>> splitters) : ShardQuery
{
    protected override IEnumerable<Question> Questions()
    {
        yield return new CutRuns(splitters);
        if (!Last.Ranks.SequenceEqual(splitters.Select(splitter => splitter.Rank)))
        {
            throw Inconsistent();
        }
    }
}

/// <summary>The places before and after the records that have one key.</summary>
internal readonly record struct KeyEnds(Bound<Sample> Before, Bound<Sample> After)
{
    public Bound<Sample> NearerTo(Rank place, Balance balance)
    {
        var (back, forth) = (place - Before.Rank, After.Rank - place);
        return (balance == Balance.Bytes ? back.Bytes <= forth.Bytes : back.Records <= forth.Records) ? Before : After;
    }
}

/// <summary>Counts the records below each key, and those not above it.</summary>
internal sealed class RankQuery(IReadOnlyList<object> probes, IKeyOrder keys) : ShardQuery
{
    /// <summary>For each key, the places before and after all records that the user sees as equal to it.</summary>
    public KeyEnds[] Result { get; } = new KeyEnds[probes.Count];

    protected override IEnumerable<Question> Questions()
    {
        var groups = probes.Select((probe, index) => (Index: index, Range: keys.Group(probe))).ToArray();
        Sort(groups, (a, b) => keys.Compare(a.Range.First, b.Range.First));

        var ends = new List<Sample>();
        var firstEnd = new int[groups.Length];
        foreach (var (index, (first, last)) in groups)
        {
            if (ends.Count == 0 || keys.Compare(ends[^2].Key, first) != 0)
            {
                ends.Add(new Sample(first, RunId.BeforeAll, 0));
                ends.Add(new Sample(last, RunId.AfterAll, 0));
            }

            firstEnd[index] = ends.Count - 2;
        }

        yield return new RankProbes([.. ends]);
        for (var i = 0; i < Result.Length; i++)
        {
            var at = firstEnd[i];
            Result[i] = new(new(true, ends[at], Last.Ranks[at]), new(true, ends[at + 1], Last.Ranks[at + 1]));
        }
    }
}

/// <summary>Fetches the records that samples were taken from.</summary>
internal sealed class RecordQuery(IReadOnlyList<Sample> samples) : ShardQuery
{
    public object[] Result { get; } = new object[samples.Count];

    protected override IEnumerable<Question> Questions()
    {
        yield return new FetchRecords([.. samples.Select(sample => (sample.Run, sample.Index))]);
        foreach (var (slot, record) in Last.Samples)
        {
            Result[slot] = record.Key;
        }
    }
}
