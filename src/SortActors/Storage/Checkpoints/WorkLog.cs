using HistoSort.Platform;
using HistoSort.Sorting.Memory;
using HistoSort.Storage.Output.FileSystem;

namespace HistoSort.Storage.Checkpoints;

/// <summary>
/// The files that one thread at a time saves work in: a spill file for runs, and an index with an entry for each finished split or part.
/// Both only grow, and an entry is written after what it describes. No two logs share a file, so two nodes may save the same work at once.
/// Nothing is flushed: a killed process loses nothing that it wrote, and what a power cut loses fails its checksum.
/// </summary>
internal sealed class WorkLog : IDisposable
{
    public const string IndexExtension = ".index";
    public const string RunsExtension = ".runs";

    private readonly IFile _index;
    private long _length;

    public WorkLog(CheckpointPaths paths, Func<string, string> resolve, bool compresses)
    {
        Name = $"{paths.Start}-{Guid.NewGuid():N}";
        _index = Disk.Instance.Open(resolve(Path.Join(paths.Folder, Name + IndexExtension)), FileMode.CreateNew, FileAccess.Write);
        try
        {
            // So an empty index beside a file of runs is a damaged one.
            Append("", _ => { });
            Runs = SpillFile.OfCheckpoint(
                resolve(Path.Join(paths.Folder, Name + RunsExtension)), paths.Name, FileMode.CreateNew, compresses);
        }
        catch
        {
            _index.Dispose();
            throw;
        }
    }

    public string Name { get; }

    public SpillFile Runs { get; }

    public void Append(string key, Action<BinaryWriter> write)
    {
        var record = CheckedRecords.Encode(writer =>
        {
            writer.Write(key);
            writer.WriteBlob(BinaryIo.ToBytes(write));
        });
        _index.Write(record, _length);
        _length += record.Length;
    }

    public void Dispose()
    {
        _index.Dispose();
        Runs.Dispose();
    }
}
