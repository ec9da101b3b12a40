using Akka.Actor;
using HistoSort.Hosting;
using HistoSort.Platform;

namespace HistoSort;

/// <summary>Sorts files of any size, on this machine or on a cluster. This is what the <c>histosort</c> command calls.</summary>
public static class FileSort
{
    /// <summary>Sorts the inputs. The output appears whole, or not at all.</summary>
    /// <exception cref="SortException">An option, an input or the output is at fault, or the cluster cannot do the job.</exception>
    public static Task<SortReport> SortAsync(
        FileSortOptions options, IProgress<SortProgress>? progress = null, CancellationToken cancellationToken = default) =>
        WorkerThreads.Run(() => Sort(options, progress, cancellationToken));

    /// <summary>
    /// Sorts the inputs as a job of your system's <see cref="Sorter"/>, in its queue and under its settings.
    /// <see cref="FileSortOptions.Cluster"/> always uses a system of its own.
    /// </summary>
    /// <exception cref="SortException">An option, an input or the output is at fault.</exception>
    public static Task<SortReport> SortFilesAsync(
        this ActorSystem system,
        FileSortOptions options,
        IProgress<SortProgress>? progress = null,
        CancellationToken cancellationToken = default) =>
        Sorter.For(system).Jobs.SortFilesAsync(options, progress, cancellationToken);

    /// <summary>
    /// Finds the records at these quantiles, each from 0 to 1, without merging anything. They are exact, or within
    /// <see cref="PartitionOptions.Epsilon"/> × N ranks. Options about the output are not used.
    /// </summary>
    /// <exception cref="SortException">An option or an input is at fault, or the input has no records.</exception>
    public static Task<IReadOnlyList<FileQuantile>> QuantilesAsync(
        FileSortOptions options, IReadOnlyList<double> at, CancellationToken cancellationToken = default) =>
        WorkerThreads.Run<IReadOnlyList<FileQuantile>>(() =>
            JobRunner.Shared.Files(options with { Count = false, Limit = null }, null, cancellationToken).Quantiles(at));

    /// <summary>On the calling thread, which saves a small job the start of the thread pool.</summary>
    internal static SortReport Sort(FileSortOptions options, IProgress<SortProgress>? progress, CancellationToken cancellation) =>
        JobRunner.Shared.Files(options, progress, cancellation).Sort();
}

/// <summary>The record at a quantile of a file.</summary>
/// <param name="At">The quantile that was asked for.</param>
/// <param name="Rank">The records before this one in sorted order.</param>
/// <param name="Key">Its key as text.</param>
/// <param name="Record">Its bytes, with its terminator.</param>
public sealed record FileQuantile(double At, long Rank, string Key, ReadOnlyMemory<byte> Record)
{
    /// <summary>Doubts about how the input was read, such as a guessed type. Every quantile of one call has the same.</summary>
    public IReadOnlyList<string> Warnings { get; init; } = [];
}
