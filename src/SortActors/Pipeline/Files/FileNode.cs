using HistoSort.Actors.Worker;
using HistoSort.Shuffle;
using HistoSort.Sorting.Memory;

namespace HistoSort.Pipeline.Files;

/// <summary>A worker that takes file jobs.</summary>
internal static class FileNode
{
    /// <summary>Checks the folders now, so that a mistake stops the node and not each job.</summary>
    public static Func<ITransport, NodeSettings> Settings(
        string dataRoot, int processors, MemoryBudget memory, IReadOnlyList<string> tempDirectories)
    {
        var files = FileWorkload.Factory(new DataRoot(dataRoot));
        if (tempDirectories.FirstOrDefault(folder => !Directory.Exists(folder)) is { } missing)
        {
            throw new SortException($"the temporary folder {missing} does not exist; create it, or give -T another");
        }

        return transport => new NodeSettings(
            transport,
            name => name == FileWorkload.Name ? files : throw new SortException($"this node sorts files and knows no '{name}'"),
            processors,
            memory,
            tempDirectories);
    }
}
