namespace HistoSort.Sorting.Runs;

/// <summary>A sorted input that is read only as it is merged. The run owns its reader.</summary>
internal sealed class UncountedRun<TReader>(RunId id, TReader reader) : IndexedRun(id, 0)
    where TReader : IDisposable
{
    public TReader Reader => reader;

    public override bool IsCounted => false;

    public override IRunReader OpenReader() => throw new NotSupportedException("An input that is read once cannot be searched.");

    public override void Dispose() => reader.Dispose();
}
