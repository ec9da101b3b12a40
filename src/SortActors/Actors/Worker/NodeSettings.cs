using Akka.Actor;
using HistoSort.Pipeline.Files;
using HistoSort.Pipeline.Seams;
using HistoSort.Shuffle;
using HistoSort.Sorting.Memory;

namespace HistoSort.Actors.Worker;

/// <summary>What a node gives to the jobs that come to it.</summary>
/// <param name="Workloads">Finds the factory that a job names, or throws <see cref="SortException"/>.</param>
/// <param name="Processors">The most processors that one job gets.</param>
/// <param name="Memory">The cap on all jobs together: their workers' scratch memory and their runs.</param>
/// <param name="TempDirectories">Where runs spill.</param>
internal sealed record NodeSettings(
    Func<string, WorkloadFactory> Workloads, int Processors, MemoryBudget Memory, IReadOnlyList<string> TempDirectories)
{
    /// <summary>Their references must fit one message.</summary>
    public const int MaxProcessors = 256;

    /// <summary>What any job spills here is compressed, whether the job asks for that or not.</summary>
    public bool CompressTemp { get; init; }

    /// <summary>Told of each job's start, recoveries and end. It must not block.</summary>
    public Action<JobEvent>? Log { get; init; }

    /// <summary>A node that sorts files. Its folders are checked now, so that a mistake stops the node and not each job.</summary>
    public static NodeSettings ForFiles(
        IEnumerable<string> dataRoots, int processors, MemoryBudget memory, IReadOnlyList<string> tempDirectories)
    {
        var files = FileWorkload.Factory(new DataRoot(dataRoots));
        return tempDirectories.FirstOrDefault(folder => !Directory.Exists(folder)) is { } missing
            ? throw new SortException($"the temporary folder {missing} does not exist; create it, or give -T another")
            : new NodeSettings(
                name => name == FileWorkload.Name ? files : throw new SortException($"this node sorts files and knows no '{name}'"),
                processors,
                memory,
                tempDirectories);
    }
}

/// <summary>The node that a <see cref="ShardHost"/> runs on: its actor, which jobs know it by, its transport and its settings.</summary>
internal sealed record NodeContext(IActorRef Actor, ITransport Transport, NodeSettings Settings);
