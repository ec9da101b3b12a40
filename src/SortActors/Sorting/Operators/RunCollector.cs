using HistoSort.Sorting.Memory;
using HistoSort.Sorting.Merging;
using HistoSort.Sorting.Runs;

namespace HistoSort.Sorting.Operators;

/// <summary>
/// Gathers what an operator needs of one split in the sorter's batch, in input order. It knows nothing of other splits, because
/// recovery relies on a split giving the same runs whenever and wherever it is sorted.
/// </summary>
/// <param name="sorter">Lends its batch from the start of a split to its end.</param>
/// <param name="buildRun">Makes that batch the split's next run.</param>
internal abstract unsafe class RunCollector(ByteSorter sorter, Action buildRun) : IDisposable
{
    protected ByteSorter BatchSorter => sorter;

    protected RecordBatch Kept { get; } = sorter.Batch;

    /// <summary>Forgets the last split, which may have failed halfway.</summary>
    public virtual void Start() => Kept.Reset(null);

    /// <summary>Takes the split's next records, whose keys have this shape.</summary>
    public abstract void Add(RecordBatch parsed, KeyShape shape);

    /// <summary>Makes a run of what is kept, as at the end of the split.</summary>
    public abstract void Flush();

    /// <summary>The run of what is kept now.</summary>
    public virtual Run Build(RunId id, WorkContext context) => sorter.Build(id, context);

    public virtual void Dispose()
    {
    }

    protected void BuildRun()
    {
        if (Kept.Count > 0)
        {
            buildRun();
        }

        Kept.Reset(null);
    }

    /// <summary>Drops all but the first records in sorted order.</summary>
    /// <returns>The last one's key, or null if the limit was not reached.</returns>
    protected byte[]? KeepFirst(long limit, bool onePerKey)
    {
        if (Kept.Count == 0 || (Kept.Count < limit && !onePerKey))
        {
            return null;
        }

        var (keeps, taken) = (new bool[Kept.Count], 0L);
        ReadOnlySpan<byte> last = default;
        var order = sorter.Order();
        for (var i = 0; i < order.Length && taken < limit; i++)
        {
            var body = Kept.FirstBody[order[i]];
            var key = new ReadOnlySpan<byte>(Kept.Bytes.Pointer + body.Offset, sorter.Shape.KeyLength(body.RecordStart, body.Length));
            if (!onePerKey || i == 0 || !key.SequenceEqual(last))
            {
                keeps[order[i]] = true;
                taken++;
                last = key;
            }
        }

        var lastKey = taken == limit ? last.ToArray() : null;
        Kept.Retain(keeps);
        return lastKey;
    }
}
