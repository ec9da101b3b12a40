using System.Runtime.CompilerServices;
using Akka;
using Akka.Streams.Dsl;

namespace HistoSort;

/// <summary>HistoSort in Akka.Streams. Each run of a graph is a job of its own, which ends when the stream does.</summary>
public static class SorterStreams
{
    // Records cross between the stream and the job in batches, since each crossing costs a message.
    private const int Batch = 256;

    /// <summary>A stage that takes in all of its upstream and then emits it in order, as fast as downstream asks.</summary>
    /// <param name="sorter">Runs the jobs.</param>
    /// <param name="order">As <see cref="SortInput{T}.Order"/>.</param>
    /// <param name="codec">As <see cref="SortInput{T}.Codec"/>: with one, a stream larger than memory spills.</param>
    public static Flow<T, T, NotUsed> SortFlow<T>(this Sorter sorter, IComparer<T>? order = null, IRecordCodec<T>? codec = null)
    {
        ArgumentNullException.ThrowIfNull(sorter);
        return Flow.Setup((materializer, _) => Flow.Create<T>().Grouped(Batch).PrefixAndTail(0).ConcatMany(upstream =>
            Source.From(() => SortAsync(sorter, upstream.Item2.RunAsAsyncEnumerable(materializer), order, codec))
                .SelectMany(chunk => chunk)))
            .MapMaterializedValue(_ => NotUsed.Instance);
    }

    /// <summary>A source of any input's records in order, a cluster's included.</summary>
    public static Source<T, NotUsed> SortedSource<T>(this Sorter sorter, SortInput<T> input)
    {
        ArgumentNullException.ThrowIfNull(sorter);
        ArgumentNullException.ThrowIfNull(input);
        return Source.From(() => ReadAsync(sorter, input)).SelectMany(chunk => chunk);
    }

    /// <summary>
    /// A source that merges sources which are each in order. Ties go to the earlier one, and one that is out of order fails it.
    /// </summary>
    public static Source<T, NotUsed> MergedSource<T, TMat>(IEnumerable<Source<T, TMat>> sources, IComparer<T>? order = null)
    {
        var all = SorterOperators.Checked(sources);
        return Source.Setup((materializer, _) => Source.From(() => Sorter.MergeAsync(all.Select(one => Batched(one, materializer)), order)))
            .MapMaterializedValue(_ => NotUsed.Instance);
    }

    /// <summary>Passes on whatever has gathered while the merge was busy, so that a slow source waits for no batch to fill.</summary>
    private static IAsyncEnumerable<T> Batched<T, TMat>(Source<T, TMat> source, Akka.Streams.IMaterializer materializer) => source
        .Batch(Batch, record => new List<T> { record }, (batch, record) =>
        {
            batch.Add(record);
            return batch;
        })
        .RunAsAsyncEnumerable(materializer).SelectMany(batch => batch);

    private static async IAsyncEnumerable<IReadOnlyList<T>> SortAsync<T>(
        Sorter sorter,
        IAsyncEnumerable<IEnumerable<T>> upstream,
        IComparer<T>? order,
        IRecordCodec<T>? codec,
        [EnumeratorCancellation] CancellationToken cancellation = default)
    {
        // Akka fails a substream that nobody takes within seconds, and the job may wait longer than that for its turn.
        var batches = upstream.GetAsyncEnumerator(cancellation);
        await using (batches.ConfigureAwait(false))
        {
            var input = SortInput.FromStream(Batches().SelectMany(batch => batch), order) with { Codec = codec };
            await foreach (var chunk in ReadAsync(sorter, input, cancellation).ConfigureAwait(false))
            {
                yield return chunk;
            }
        }

        async IAsyncEnumerable<IEnumerable<T>> Batches()
        {
            while (await batches.MoveNextAsync().ConfigureAwait(false))
            {
                yield return batches.Current;
            }
        }
    }

    private static async IAsyncEnumerable<IReadOnlyList<T>> ReadAsync<T>(
        Sorter sorter, SortInput<T> input, [EnumeratorCancellation] CancellationToken cancellation = default)
    {
        var shards = await sorter.LoadAsync(input, null, cancellation).ConfigureAwait(false);
        await using (shards.ConfigureAwait(false))
        {
            await foreach (var chunk in shards.ReadChunksAsync(cancellation).ConfigureAwait(false))
            {
                yield return chunk;
            }
        }
    }
}
