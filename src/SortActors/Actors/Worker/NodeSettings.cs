using HistoSort.Pipeline;
using HistoSort.Shuffle;
using HistoSort.Sorting.Memory;

namespace HistoSort.Actors.Worker;

/// <summary>What a node gives to the jobs that come to it.</summary>
/// <param name="Transport">Carries their bulk data.</param>
/// <param name="Workloads">Finds the factory that a job names, or throws <see cref="SortException"/>.</param>
/// <param name="Processors">The most processors that one job gets.</param>
/// <param name="Memory">The cap on all jobs together: their workers' scratch memory and their runs.</param>
/// <param name="TempDirectories">Where runs spill.</param>
internal sealed record NodeSettings(
    ITransport Transport,
    Func<string, WorkloadFactory> Workloads,
    int Processors,
    MemoryBudget Memory,
    IReadOnlyList<string> TempDirectories)
{
    /// <summary>Their references must fit one message.</summary>
    public const int MaxProcessors = 256;
}
