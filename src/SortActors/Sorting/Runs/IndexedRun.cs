namespace HistoSort.Sorting.Runs;

/// <summary>Reads a run in which any record is found at once by its index.</summary>
internal abstract class IndexedReader : IRunReader
{
    public abstract object KeyAt(int index);

    public object RecordAt(int index) => KeyAt(index);

    public virtual Cut CutAt(int index) => new(index, index, 0);

    public Cut Seek(object key, bool afterEqual, Cut low, Cut high)
    {
        int from = low.Index, to = high.Index;
        while (from < to)
        {
            var middle = from + ((to - from) / 2);
            var order = Compare(middle, key);
            (from, to) = order < 0 || (order == 0 && afterEqual) ? (middle + 1, to) : (from, middle);
        }

        return CutAt(from);
    }

    public virtual void Dispose()
    {
    }

    /// <summary>Compares the record at an index with a boxed key.</summary>
    protected abstract int Compare(int index, object key);
}

/// <summary>A run of records that have no size and stay in this process.</summary>
internal abstract class IndexedRun(RunId id, int count) : Run(id)
{
    public override Cut End => new(count, count, 0);

    public override long KeyBytes => (long)count * sizeof(long);

    public override void Send(Cut from, Cut to, Stream destination) =>
        throw new InvalidOperationException("This run never leaves its process.");
}
