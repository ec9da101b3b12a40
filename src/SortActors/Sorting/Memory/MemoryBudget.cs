using HistoSort.Platform;

namespace HistoSort.Sorting.Memory;

/// <summary>The bytes that runs may hold in memory. A run that is refused spills. Jobs of one node share it.</summary>
internal sealed class MemoryBudget(long limit)
{
    private long _used;

    /// <summary>The cap when the user names none: half of the machine's memory, or of what a container or a <c>ulimit</c> allows.</summary>
    public static long DefaultLimit => Math.Min(GC.GetGCMemoryInfo().TotalAvailableMemoryBytes, ProcessLimits.MemoryForData) / 2;

    public long Limit => limit;

    public long Used => Interlocked.Read(ref _used);

    public bool TryReserve(long bytes)
    {
        for (var used = Used; used + bytes <= limit; used = Used)
        {
            if (Interlocked.CompareExchange(ref _used, used + bytes, used) == used)
            {
                return true;
            }
        }

        return false;
    }

    public void Release(long bytes) => Interlocked.Add(ref _used, -bytes);
}
