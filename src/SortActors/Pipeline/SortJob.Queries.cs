using HistoSort.Partitioning;
using HistoSort.Pipeline.Queries;
using HistoSort.Pipeline.Seams;

namespace HistoSort.Pipeline;

// What a job can find out about its runs without writing them.
internal sealed partial class SortJob
{
    // What one round's samples may weigh, and what a sample weighs beside its key.
    private const long SampleBytesInRound = 16 << 20;
    private const long SampleOverhead = 96;

    /// <summary>The most samples in one round, which bounds the coordinator's memory.</summary>
    public static long MaxSamples(long meanKeyBytes) => Math.Max(2, SampleBytesInRound / (SampleOverhead + meanKeyBytes));

    /// <summary>For each of these ranks, in any order, a record within <paramref name="tolerance"/> of it and its true rank.</summary>
    public async Task<(long Rank, object Record)[]> SelectAsync(IReadOnlyList<long> ranks, long tolerance, PartitionOptions options)
    {
        var loaded = await LoadAsync().ConfigureAwait(false);
        var targets = ranks.Distinct().Order().ToArray();
        var search = SplitterSearch.ForRanks<Sample>(loaded.Total, targets, tolerance, options, Costs(loaded));
        var found = await SearchAsync(search, options).ConfigureAwait(false);
        var records = await FetchAsync([.. found.Select(bound => bound.Key!)]).ConfigureAwait(false);
        return [.. ranks.Select(rank => Array.BinarySearch(targets, rank)).Select(i => (found[i].Rank.Records, records[i]))];
    }

    /// <summary>The exact splitters at ascending places, counted in records or in bytes as the options balance them.</summary>
    public async Task<IReadOnlyList<Bound<Sample>>> CutAtAsync(IReadOnlyList<long> places, PartitionOptions options)
    {
        var loaded = await LoadAsync().ConfigureAwait(false);
        var search = SplitterSearch.ForRanks<Sample>(loaded.Total, places, 0, options, Costs(loaded), options.Balance == Balance.Bytes);
        var splitters = await SearchAsync(search, options).ConfigureAwait(false);
        return options.KeepKeys ? await MoveToKeyEndsAsync(splitters, options.Balance).ConfigureAwait(false) : splitters;
    }

    /// <summary>Merges the pieces of a layout that no output takes, for what their merges report.</summary>
    public async Task<MergedPiece[]> MergeAsync(PieceLayout layout)
    {
        var partition = await PartitionAsync(layout).ConfigureAwait(false);
        log.Enter(SortPhase.Merge);
        return await executor.ShuffleAndMergeAsync(partition).ConfigureAwait(false);
    }

    /// <summary>The records that these samples were taken from.</summary>
    public async Task<object[]> FetchAsync(IReadOnlyList<Sample> samples)
    {
        var query = new RecordQuery(samples);
        await executor.QueryAsync(query).ConfigureAwait(false);
        return query.Result;
    }

    /// <summary>For each boxed key, the places before and after the records that equal it.</summary>
    public async Task<KeyEnds[]> RankAsync(IReadOnlyList<object> keys)
    {
        var query = new RankQuery(keys, source.Keys);
        await executor.QueryAsync(query).ConfigureAwait(false);
        return query.Result;
    }

    private static SearchCosts Costs(Loaded loaded) => new(
        loaded.Runs, loaded.Processors, loaded.Spilled, loaded.OnCluster, MaxSamples(loaded.MeanKeyBytes));

    private async Task<IReadOnlyList<Bound<Sample>>> SearchAsync(ISplitterSearch<Sample> search, PartitionOptions options)
    {
        log.Enter(SortPhase.Partition);
        if (!search.IsDone)
        {
            await executor.QueryAsync(new HistogramPartitioning(search, source.Keys, options.Seed, log.Progress)).ConfigureAwait(false);
        }

        log.Update(report => report with { Rounds = search.Rounds });
        return search.Splitters;
    }

    /// <summary>Moves each splitter to the nearer end of its key, so that equal keys stay in one piece.</summary>
    private async Task<IReadOnlyList<Bound<Sample>>> MoveToKeyEndsAsync(IReadOnlyList<Bound<Sample>> splitters, Balance balance)
    {
        object[] keys = [.. splitters.Where(splitter => splitter.HasKey).Select(splitter => splitter.Key!.Key)];
        var ends = new Queue<KeyEnds>(keys.Length == 0 ? [] : await RankAsync(keys).ConfigureAwait(false));
        return [.. splitters.Select(splitter => splitter.HasKey ? ends.Dequeue().NearerTo(splitter.Rank, balance) : splitter)];
    }
}
