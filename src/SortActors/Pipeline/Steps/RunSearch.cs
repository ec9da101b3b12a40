using System.Runtime.CompilerServices;
using HistoSort.Pipeline.Queries;
using HistoSort.Sorting.Runs;

namespace HistoSort.Pipeline.Steps;

/// <summary>Finds the places before samples in a run. Equal keys of earlier runs come before a sample, those of later runs after.</summary>
internal static class RunSearch
{
    /// <summary>Places ascending samples that are known to lie between two cuts. The cuts ascend whatever the comparer says.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void PlaceAll(RunId run, IRunReader reader, ReadOnlySpan<Sample> samples, Cut low, Cut high, Span<Cut> cuts)
    {
        while (!samples.IsEmpty && low.Index < high.Index)
        {
            // In order is kindest to caches and disks, but among few records one answer settles many samples.
            var next = high.Index - low.Index < samples.Length / 2 ? samples.Length / 2 : 0;
            var sample = samples[next];
            var cut = cuts[next] = sample.Run == run
                ? reader.CutAt(Math.Clamp(sample.Index, low.Index, high.Index))
                : reader.Seek(sample.Key, afterEqual: run.Order < sample.Run.Order, low, high);
            if (next > 0)
            {
                PlaceAll(run, reader, samples[..next], low, cut, cuts[..next]);
            }

            low = cut;
            samples = samples[(next + 1)..];
            cuts = cuts[(next + 1)..];
        }

        foreach (ref var cut in cuts)
        {
            cut = low;
        }
    }
}
