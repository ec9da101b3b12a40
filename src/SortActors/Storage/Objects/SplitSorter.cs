using HistoSort.Records.Objects;
using HistoSort.Sorting.Runs;

namespace HistoSort.Storage.Objects;

/// <summary>Turns the blocks of one split into runs, and into a checksum of their records.</summary>
/// <param name="number">The split that the runs belong to; null for a copy that is only checked.</param>
/// <param name="runs">Takes the runs.</param>
/// <param name="context">The work's context.</param>
/// <param name="options">The job.</param>
/// <param name="sorters">Its scratch memory.</param>
/// <param name="needsChecksum">The driver may have to compare this read with another.</param>
internal sealed class SplitSorter<T>(
    int? number, List<Run> runs, WorkContext context, ReadOptions<T> options, SorterPool<T> sorters, bool needsChecksum) : IDisposable
{
    private readonly RecordChecksum<T>? _checksum = needsChecksum ? new(options.Order, options.Codec) : null;
    private readonly FirstRecords<T>? _first =
        number is not null && options.Limit is { } limit ? new(limit, options.Order.Comparison, context.Cancellation) : null;

    public void Add(ArraySegment<T> block)
    {
        if (number is not null && _first is null)
        {
            Build(block, _checksum);
            return;
        }

        _checksum?.Add(block, context.Cancellation);
        _first?.Add(block);
    }

    /// <summary>Returns the checksum, if one is needed.</summary>
    public ulong? Finish()
    {
        foreach (var run in _first?.Sorted().Chunk(sorters.RunLength) ?? [])
        {
            Build(run, null);
        }

        return _checksum?.Value;
    }

    public void Dispose() => _checksum?.Dispose();

    private void Build(ArraySegment<T> block, RecordChecksum<T>? checksum)
    {
        // A sorter that encodes every record in input order has their checksum anyway.
        using var loan = sorters.Borrow();
        var frames = loan.Sorter.InputFrames;
        frames?.Checksum = checksum?.Value ?? 0;
        loan.Sorter.Build(block, number!.Value, runs, context);
        if (frames is null)
        {
            checksum?.Add(block, context.Cancellation);
        }
        else
        {
            checksum?.Value = frames.Checksum;
        }
    }
}
