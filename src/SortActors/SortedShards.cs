using System.Runtime.CompilerServices;
using HistoSort.Hosting;
using HistoSort.Partitioning;
using HistoSort.Pipeline;
using HistoSort.Pipeline.Objects;
using HistoSort.Pipeline.Queries;
using HistoSort.Pipeline.Seams;
using HistoSort.Platform;
using HistoSort.Records.Objects;
using HistoSort.Records.Objects.Keys;
using HistoSort.Sorting.Runs;

namespace HistoSort;

/// <summary>
/// A job's input, sorted shard by shard and kept for any number of merges and questions. Dispose it to free all that it holds.
/// </summary>
/// <remarks>
/// Calls may come from any thread, and run in turn. Cancelling one leaves the shards loaded. If the user's own code throws, or the
/// job cannot go on, that call and all later ones throw that exception.
/// </remarks>
/// <typeparam name="T">The records.</typeparam>
public sealed class SortedShards<T> : IAsyncDisposable
{
    // What one node collects at a time for an ordered stream, and the most that is merged again after its reader has stalled.
    private const int StreamedPiece = 1 << 20;

    // Runs are discarded a piece at a time, so the pieces in progress are all that is held twice.
    private const int DiscardedPiece = 1 << 20;
    private const int MostPiecesPerProcessor = 16;

    private static readonly PartitionOptions s_exact = new();

    private readonly ObjectPlan<T> _plan;
    private readonly SortJob _job;
    private readonly ObjectJob _context;

    // Calls run one at a time.
    private readonly SemaphoreSlim _calling = new(1);
    private readonly Lazy<Task> _disposal;
    private Exception? _outcome;

    private SortedShards(ObjectPlan<T> plan, SortJob job, ObjectJob context) =>
        (_plan, _job, _context, _disposal) = (plan, job, context, new(EndAsync));

    /// <summary>The records in all shards.</summary>
    public long Count { get; private init; }

    /// <summary>What the job has done so far, with the parts of the latest call that made any.</summary>
    public SortReport Report { get; private set; } = new();

    private RecordKind<T> Kind => _plan.Kind;

    private bool OnCluster => _plan is IClusterPlan;

    /// <summary>All records in order, in a new array.</summary>
    public Task<T[]> ToArrayAsync(CancellationToken cancellationToken = default) => FillArrayAsync(isLast: false, cancellationToken);

    /// <summary>Balanced parts that are the sorted whole when put end to end.</summary>
    public Task<T[][]> ToPartsAsync(int parts, PartitionOptions? options = null, CancellationToken cancellationToken = default) =>
        FillPartsAsync(parts, options ?? s_exact, isLast: false, cancellationToken);

    /// <summary>
    /// All records in order, merged no faster than they are read. Other calls wait until the enumeration ends or is left.
    /// </summary>
    public IAsyncEnumerable<T> ReadAllAsync(CancellationToken cancellationToken = default) =>
        SorterOperators.Flatten(ReadChunksAsync(default), cancellationToken);

    /// <summary>As <see cref="ReadAllAsync"/>, with only the first in the input of the records that tie.</summary>
    public IAsyncEnumerable<T> ReadDistinctAsync(CancellationToken cancellationToken = default) =>
        SorterOperators.Flatten(ReadChunksAsync(default, distinct: true), cancellationToken);

    /// <summary>Writes balanced parts to a sink in this process, no faster than it takes them.</summary>
    public async Task<SortReport> WritePartsAsync(
        int parts, PartSink<T> sink, PartitionOptions? options = null, CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(sink);
        return await SortAsync(Output(parts, options, new UserSink<T>(sink, _context.Activity)), cancellationToken).ConfigureAwait(false);
    }

    /// <summary>
    /// Deals balanced parts out to the nodes of a cluster in turn, each to the sink that its owner registered. No record passes
    /// through this node unless it owns the part. Cancelling this call ends the job.
    /// </summary>
    /// <exception cref="InvalidOperationException">The input did not come from <see cref="SortInput.FromCluster"/>.</exception>
    public async Task<SortReport> DeliverPartsAsync(
        int parts, PartitionOptions? options = null, CancellationToken cancellationToken = default)
    {
        if (!OnCluster)
        {
            throw new InvalidOperationException("Only an input from SortInput.FromCluster has registered sinks. Use WritePartsAsync.");
        }

        return await SortAsync(Output(parts, options, null), cancellationToken).ConfigureAwait(false);
    }

    /// <summary>Finds the bounds of balanced parts, and moves no other record.</summary>
    public async Task<RangePartitioner<T>> PartitionAsync(
        int parts, PartitionOptions? options = null, CancellationToken cancellationToken = default)
    {
        using var output = Output(parts, options, null);
        var partition = await CallAsync(
            async () => await _job.PartitionAsync(output.Layout(await _job.LoadAsync().ConfigureAwait(false))).ConfigureAwait(false),
            cancellationToken).ConfigureAwait(false);
        Report = _job.Log.Finish(output.Describe(partition), output.Partitioning);
        var bounds = partition.Splitters.Where(bound => bound.Rank.Records < Count).ToArray();
        return new RangePartitioner<T>(
            parts,
            Count,
            bounds.Length == 0 ? [] : await CallAsync(() => SplittersAsync(bounds), cancellationToken).ConfigureAwait(false));
    }

    /// <summary>
    /// The records at these quantiles, each from 0 to 1. Quantile q is the first record that has a share q of all at or before it.
    /// </summary>
    /// <param name="quantiles">In any order, which the answers keep.</param>
    /// <param name="epsilon">Allows a record up to ε × <see cref="Count"/> ranks away, which takes fewer rounds.</param>
    /// <param name="cancellationToken">Ends the wait.</param>
    /// <exception cref="SortException">A quantile is out of range, or there are no records.</exception>
    public Task<Ranked<T>[]> QuantilesAsync(
        IReadOnlyList<double> quantiles, double epsilon = 0, CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(quantiles);
        Quantiles.Validate(quantiles);
        SplitterSearch.Validate(1, new PartitionOptions { Epsilon = epsilon });
        return Count == 0 && quantiles.Count > 0
            ? throw new SortException("there are no records, so there are no quantiles")
            : SelectAsync(Quantiles.Ranks(quantiles, Count), Quantiles.Tolerance(epsilon, Count), cancellationToken);
    }

    /// <summary>The record that has <paramref name="rank"/> records before it.</summary>
    public async Task<T> RecordAtAsync(long rank, CancellationToken cancellationToken = default)
    {
        ArgumentOutOfRangeException.ThrowIfNegative(rank);
        ArgumentOutOfRangeException.ThrowIfGreaterThanOrEqual(rank, Count);
        return (await SelectAsync([rank], 0, cancellationToken).ConfigureAwait(false))[0].Record;
    }

    /// <summary>Counts the records before this one, and those that tie with it. It need not be one of them.</summary>
    public Task<KeyRank> RankOfAsync(T record, CancellationToken cancellationToken = default) =>
        RankAsync(Kind.Probe(record), cancellationToken);

    /// <summary>Counts the records whose first key sorts before this value, and those whose first key ties with it.</summary>
    /// <exception cref="ArgumentException">The ordering's first key is of another type.</exception>
    /// <exception cref="NotSupportedException">
    /// The job is on a cluster and its order needs a comparer, so only records can be sent to the nodes.
    /// </exception>
    public Task<KeyRank> RankOfKeyAsync<TKey>(TKey key, CancellationToken cancellationToken = default)
    {
        var keys = _plan.Order.Keys;
        var first = keys[0] as SortKey<T, TKey>
            ?? throw new ArgumentException($"The ordering's first key is a {keys[0].Type}, not a {typeof(TKey)}.", nameof(key));
        return OnCluster && Kind is ComparedKind<T>
            ? throw new NotSupportedException(
                "A key that needs a comparer cannot be sent to other nodes. Give RankOfAsync a record that has the key.")
            : RankAsync(Kind.Probe(first, key), cancellationToken);
    }

    /// <summary>Stops all work, and frees the job's actors, memory and files on every node.</summary>
    public ValueTask DisposeAsync() => new(_disposal.Value);

    /// <summary>Starts a job and loads it, in a turn that the caller has. If that fails, the plan is disposed.</summary>
    internal static async Task<SortedShards<T>> LoadAsync(
        ObjectPlan<T> plan, Func<IExecutor> start, JobLog log, ObjectJob context, JobRunner runner, CancellationToken cancellation)
    {
        SortJob? job = null;
        try
        {
            cancellation.ThrowIfCancellationRequested();
            job = new SortJob(plan, start(), log);
            var loaded = await Blocking.Observed(job.LoadAsync()).WaitAsync(cancellation).ConfigureAwait(false);
            plan.Warnings.ToList().ForEach(warning => runner.Warn(warning, log));
            return new SortedShards<T>(plan, job, context) { Count = loaded.Total.Records, Report = log.Finish([], s_exact) };
        }
        catch
        {
            if (job is not null)
            {
                await job.DisposeAsync().ConfigureAwait(false);
            }

            plan.Dispose();
            throw;
        }
    }

    internal void ReleaseScratch() => _job.ReleaseScratch();

    /// <summary>The shards can only be disposed afterwards.</summary>
    internal async Task<T[]> ToDistinctArrayAsync(CancellationToken cancellation)
    {
        var sorted = await FillArrayAsync(isLast: true, cancellation).ConfigureAwait(false);
        return await Blocking.RunAsync(() => sorted[..new DistinctFilter<T>(_plan.Order).Compact(sorted)], cancellation)
            .ConfigureAwait(false);
    }

    /// <summary>Refuses at once what would otherwise fail after the load.</summary>
    internal static void Validate(int parts, PartitionOptions options)
    {
        ArgumentOutOfRangeException.ThrowIfLessThan(parts, 1);
        ArgumentOutOfRangeException.ThrowIfGreaterThan(parts, SortJob.MaxParts);
        SplitterSearch.Validate(parts, options);
    }

    internal async IAsyncEnumerable<IReadOnlyList<T>> ReadChunksAsync(
        [EnumeratorCancellation] CancellationToken cancellation, bool distinct = false)
    {
        var pieces = (int)Math.Min(SortJob.MaxParts, 1 + (Count / StreamedPiece));
        var stream = new OrderedStream<T>(pieces, distinct ? new DistinctFilter<T>(_plan.Order) : null);
        using var reading = new Lifetime(cancellation);
        var sink = new UserSink<T>(stream.WriteAsync, _context.Activity);
        var merge = SortAsync(Output(pieces, s_exact, sink), reading.Token, OnCluster ? null : stream);
        await foreach (var chunk in stream.ReadUntil(merge, cancellation).ConfigureAwait(false))
        {
            yield return chunk;
        }

        await merge.ConfigureAwait(false);
    }

    /// <summary>
    /// With <paramref name="isLast"/> the shards give up their memory as the array fills, and can only be disposed afterwards.
    /// </summary>
    internal async Task<T[]> FillArrayAsync(bool isLast, CancellationToken cancellation)
    {
        var sorted = Allocate(Count);
        var pieces = Report.Processors * (isLast
            ? (int)Math.Clamp(Count / Report.Processors / DiscardedPiece, 1, MostPiecesPerProcessor)
            : 1);
        await FillAsync(pieces, s_exact, (partition, piece) => (sorted, (int)partition.Start(piece).Records), isLast, cancellation)
            .ConfigureAwait(false);
        return sorted;
    }

    internal async Task<T[][]> FillPartsAsync(int parts, PartitionOptions options, bool isLast, CancellationToken cancellation)
    {
        var places = await FillAsync(
            parts, options, (partition, part) => (Allocate(partition.Piece(part).Size.Records), 0), isLast, cancellation)
            .ConfigureAwait(false);
        return Array.ConvertAll(places, place => place.Array);
    }

    private static T[] Allocate(long length) => length <= Array.MaxLength
        ? HugeArray.Allocate<T>((int)length)
        : throw new SortException($"{length} records do not fit an array; ask for more parts, or read them as a stream");

    private static KeyRank Between(KeyEnds ends) =>
        new(ends.Before.Rank.Records, (ends.After.Rank - ends.Before.Rank).Records);

    private ObjectOutput<T> Output(
        int parts, PartitionOptions? options, RecordSink<T>? sink, Action<Partition>? prepare = null, bool isLast = false)
    {
        Validate(parts, options ??= s_exact);
        return new ObjectOutput<T>(_plan, parts, options, sink) { Prepare = prepare, IsLast = isLast };
    }

    /// <summary>Sorts into arrays. <paramref name="place"/> gives each piece its array, and its start there.</summary>
    private async Task<(T[] Array, int Start)[]> FillAsync(
        int pieces, PartitionOptions options, Func<Partition, int, (T[], int)> place, bool isLast, CancellationToken cancellation)
    {
        (T[] Array, int Start)[] places = [];
        RecordSink<T> sink = OnCluster ? new UserSink<T>(Copy) : new ArraySink<T>(piece => places[piece]);
        await SortAsync(Output(pieces, options, sink, Prepare, isLast), cancellation).ConfigureAwait(false);
        return places;

        void Prepare(Partition partition) => places = [.. Enumerable.Range(0, pieces).Select(piece => place(partition, piece))];

        ValueTask Copy(PartChunk<T> chunk, CancellationToken _)
        {
            ((T[])chunk.Records).CopyTo(places[chunk.Part].Array, places[chunk.Part].Start + chunk.Offset);
            return default;
        }
    }

    /// <summary>A cancellation disposes the output at once. The job then skips the pieces that are left, and stays loaded.</summary>
    private async Task<SortReport> SortAsync(ObjectOutput<T> output, CancellationToken cancellation, OrderedStream<T>? reader = null)
    {
        using (output)
        {
            return Report = await CallAsync(RunAsync, cancellation).ConfigureAwait(false);
        }

        async Task<SortReport> RunAsync()
        {
            // Nodes cannot be told to skip what is left of their own sinks, so there a cancellation ends the job.
            using var stop = output.Sink is null
                ? cancellation.Register(() => _job.Abort(new OperationCanceledException(cancellation)))
                : default;
            return await (reader is null ? _job.SortAsync(output, cancellation) : SortForAsync(reader, output, cancellation))
                .ConfigureAwait(false);
        }
    }

    /// <summary>
    /// If the reader stalls while other calls wait, the queue breaks the merge off, which frees its threads and buffers. The next merge
    /// passes over the chunks that the sink has had.
    /// </summary>
    private async Task<SortReport> SortForAsync(OrderedStream<T> reader, ObjectOutput<T> output, CancellationToken cancellation)
    {
        while (true)
        {
            using var merge = _context.Activity.Merge = new Lifetime();
            output.Sink!.Pause = merge.Token;
            var report = await _job.SortAsync(output, cancellation).ConfigureAwait(false);
            if (!merge.Token.IsCancellationRequested)
            {
                return report;
            }

            _job.ReleaseScratch();
            await reader.WhenWantedAsync(cancellation).ConfigureAwait(false);
            await (_context.Activity.Resumption?.Value ?? Task.CompletedTask).WaitAsync(cancellation).ConfigureAwait(false);
        }
    }

    /// <summary>Makes one call of the job, and remembers how it ended for the trace. A cancellation ends only the wait.</summary>
    private async Task<TResult> CallAsync<TResult>(Func<Task<TResult>> call, CancellationToken cancellation)
    {
        try
        {
            cancellation.ThrowIfCancellationRequested();
            var result = await Blocking.Observed(InTurnAsync(call, cancellation)).WaitAsync(cancellation).ConfigureAwait(false);
            _outcome = null;
            return result;
        }
        catch (Exception error)
        {
            _outcome = error;
            throw;
        }
    }

    private async Task<TResult> InTurnAsync<TResult>(Func<Task<TResult>> call, CancellationToken cancellation)
    {
        // The turn comes second, so that a call which waits for an earlier one on these shards holds up no other job.
        await _calling.WaitAsync(cancellation).ConfigureAwait(false);
        try
        {
            var queue = _context.Queue;
            using var turn = queue is null ? null : await queue.EnterAsync(_context.Activity, cancellation).ConfigureAwait(false);
            return await call().ConfigureAwait(false);
        }
        finally
        {
            _context.Activity.Merge = null;
            if (_context.Queue is not null)
            {
                _job.ReleaseScratch();
            }

            _calling.Release();
        }
    }

    private async Task EndAsync()
    {
        await _job.DisposeAsync().ConfigureAwait(false);
        _context.End(Report, _outcome);
    }

    private async Task<Ranked<T>[]> SelectAsync(long[] ranks, long tolerance, CancellationToken cancellation)
    {
        var found = await CallAsync(() => _job.SelectAsync(ranks, tolerance, s_exact), cancellation).ConfigureAwait(false);
        return Array.ConvertAll(found, one => new Ranked<T>(one.Rank, Kind.Unbox(one.Record)));
    }

    private async Task<KeyRank> RankAsync(object probe, CancellationToken cancellation) =>
        Between((await CallAsync(() => _job.RankAsync([probe]), cancellation).ConfigureAwait(false))[0]);

    private async Task<Splitter<T>[]> SplittersAsync(Bound<Sample>[] bounds)
    {
        // A bound at the very start, or at the end of a key, names no record of its own.
        var found = Array.TrueForAll(
            bounds, bound => bound.Key is { } sample && sample.Run != RunId.BeforeAll && sample.Run != RunId.AfterAll)
            ? await _job.FetchAsync(Array.ConvertAll(bounds, bound => bound.Key!)).ConfigureAwait(false)
            : Array.ConvertAll(
                await _job.SelectAsync(Array.ConvertAll(bounds, bound => bound.Rank.Records), 0, s_exact).ConfigureAwait(false),
                one => one.Record);
        var records = Array.ConvertAll(found, Kind.Unbox);
        var keys = await _job.RankAsync(Array.ConvertAll(records, Kind.Probe)).ConfigureAwait(false);
        return [.. records.Select((record, i) => new Splitter<T>(bounds[i].Rank.Records, record, Between(keys[i])))];
    }
}
