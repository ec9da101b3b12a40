using System.Diagnostics;
using HistoSort.Platform;
using HistoSort.Sorting.Runs;

namespace HistoSort.Storage.Objects;

/// <summary>
/// A sequence or a stream that is sorted as it comes, apart from any processor. It has a thread only while it has a block to sort, and
/// outlives a processor that is lost. Its runs wait here until a processor takes them, so a copy that can be read only once is both
/// compared and kept for a recovery.
/// </summary>
internal sealed class PumpedSplit<T> : IDisposable
{
    private readonly List<Run> _runs = [];
    private readonly WorkContext _context;
    private int _taken;

    public PumpedSplit(ShardReader<T> shard, Func<List<Run>, WorkContext, SplitSorter<T>> start, CancellationToken cancellation)
    {
        _context = new WorkContext(null, cancellation);
        Sorted = Blocking.Observed(SortAsync(shard, start));
    }

    /// <summary>Gives the checksum.</summary>
    public Task<ulong?> Sorted { get; }

    public bool IsTaken => Volatile.Read(ref _taken) != 0;

    /// <summary>Hands the runs over, with what they cost, unless an earlier call did.</summary>
    public bool TryTake(List<Run> runs, WorkContext context)
    {
        if (Interlocked.Exchange(ref _taken, 1) != 0)
        {
            return false;
        }

        runs.AddRange(_runs);
        (context.SpilledBytes, context.Prepared) = (_context.SpilledBytes, _context.Prepared);
        return true;
    }

    public void Dispose() => (IsTaken ? [] : _runs).ForEach(run => run.Dispose());

    private async Task<ulong?> SortAsync(ShardReader<T> shard, Func<List<Run>, WorkContext, SplitSorter<T>> start)
    {
        var started = Stopwatch.GetTimestamp();
        using var sorter = start(_runs, _context);
        using var pump = shard.Pump();
        while (await pump.WaitAsync(_context.Cancellation).ConfigureAwait(false))
        {
            await WorkerThreads.Run(() => sorter.Add(pump.Next(_context.Cancellation)!.Value)).ConfigureAwait(false);
        }

        var checksum = await WorkerThreads.Run(sorter.Finish).ConfigureAwait(false);
        _context.Prepared = Stopwatch.GetElapsedTime(started);
        return checksum;
    }
}
