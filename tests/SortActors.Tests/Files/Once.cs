namespace HistoSort.Tests.Files;

/// <summary>Acts when a job first reports a phase, before the job goes on.</summary>
internal sealed class Once(SortPhase phase, Action act) : IProgress<SortProgress>
{
    private int _done;

    public bool HasActed => _done > 0;

    public void Report(SortProgress value)
    {
        if (value.Phase == phase && Interlocked.Exchange(ref _done, 1) == 0)
        {
            act();
        }
    }
}
