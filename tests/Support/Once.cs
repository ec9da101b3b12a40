namespace HistoSort.Tests;

/// <summary>Acts when a job first reports so much of a phase as done, before the job goes on.</summary>
internal sealed class Once(SortPhase phase, Action act, long done = 0) : IProgress<SortProgress>
{
    private int _acted;

    public void Report(SortProgress value)
    {
        if (value.Phase == phase && value.Done >= done && Interlocked.Exchange(ref _acted, 1) == 0)
        {
            act();
        }
    }
}
