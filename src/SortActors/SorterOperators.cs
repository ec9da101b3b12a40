using System.Runtime.CompilerServices;

namespace HistoSort;

/// <summary>The everyday calls beside a whole sort: the first records, and distinct ones.</summary>
public static class SorterOperators
{
    /// <summary>The first records in order, in one pass. Ties keep their input order.</summary>
    /// <param name="sorter">Runs the job.</param>
    /// <param name="input">
    /// Any input, a stream's or a cluster's included. The job holds at most twice the count for each shard or processor.
    /// </param>
    /// <param name="count">How many; fewer come back if there are no more.</param>
    /// <param name="cancellationToken">Stops the job.</param>
    public static async Task<T[]> FirstAsync<T>(
        this Sorter sorter, SortInput<T> input, int count, CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(sorter);
        ArgumentNullException.ThrowIfNull(input);
        ArgumentOutOfRangeException.ThrowIfNegative(count);
        if (count == 0)
        {
            return [];
        }

        // In one process the records that are kept need no codec.
        var limited = input with { Limit = count, Codec = input.Registered is null ? null : input.Codec };
        var shards = await sorter.LoadAsync(limited, null, cancellationToken).ConfigureAwait(false);
        await using (shards.ConfigureAwait(false))
        {
            return await shards.ReadAllAsync(cancellationToken).Take(count).ToArrayAsync(cancellationToken).ConfigureAwait(false);
        }
    }

    /// <summary>The records in order, in a new array, with only the first in the input of those that tie.</summary>
    public static Task<T[]> DistinctAsync<T>(
        this Sorter sorter, IEnumerable<T> records, IComparer<T>? order = null, CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(sorter);
        return sorter.Objects.RunAsync(records, order, shards => shards.ToDistinctArrayAsync(cancellationToken), cancellationToken);
    }

    internal static TSource[] Checked<TSource>(IEnumerable<TSource> sources) where TSource : class
    {
        ArgumentNullException.ThrowIfNull(sources);
        return [.. sources.Select((source, index) => source ?? throw new ArgumentException($"Source {index} is null.", nameof(sources)))];
    }

    internal static async IAsyncEnumerable<T> Flatten<T>(
        IAsyncEnumerable<IReadOnlyList<T>> chunks, [EnumeratorCancellation] CancellationToken cancellation = default)
    {
        await foreach (var chunk in chunks.WithCancellation(cancellation).ConfigureAwait(false))
        {
            for (var i = 0; i < chunk.Count; i++)
            {
                cancellation.ThrowIfCancellationRequested();
                yield return chunk[i];
            }
        }
    }
}
