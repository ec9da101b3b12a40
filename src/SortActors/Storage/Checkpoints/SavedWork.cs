using System.Collections.Concurrent;
using HistoSort.Platform;
using HistoSort.Sorting.Runs;

namespace HistoSort.Storage.Checkpoints;

/// <summary>A checkpoint as one node's processors use it: what earlier starts saved, and logs to save more in. Thread-safe.</summary>
internal sealed class SavedWork : IDisposable
{
    private readonly Func<string, string> _resolve;
    private readonly Lazy<WorkIndex> _index;
    private readonly ConcurrentStack<WorkLog> _idle = new();

    /// <param name="paths">The checkpoint.</param>
    /// <param name="resolve">Gives the path to open, or refuses it.</param>
    /// <exception cref="SortException">This node does not share the folder.</exception>
    public SavedWork(CheckpointPaths paths, Func<string, string> resolve)
    {
        (Paths, _resolve) = (paths, resolve);

        // A refusal should name the folder that the user knows.
        _ = resolve(paths.Name);
        if (!File.Exists(resolve(paths.Probe)))
        {
            throw new SortException(
                $"this node cannot see the checkpoint that the client wrote in {paths.Name}; name a folder that every machine shares");
        }

        _index = new(() => IoError.WhileReading(paths.Name, () => WorkIndex.Read(paths.Folder, resolve, paths.Start)));
        Splits = new SavedSplits(this);
        Parts = paths.PartsStaging is null ? null : new SavedParts(this);
    }

    public CheckpointPaths Paths { get; }

    /// <summary>Runs are saved compressed. Those of earlier starts are read however they were saved.</summary>
    public bool CompressTemp { get; init; }

    public SavedSplits Splits { get; }

    public SavedParts? Parts { get; }

    public static string DamageWarning(string name) => $"the checkpoint in {name} is damaged; starting over on the work that is affected";

    /// <summary>The path to open for a file in the checkpoint or, if it is a full path, elsewhere.</summary>
    public string PathOf(string name) => _resolve(Path.Combine(Paths.Folder, name));

    /// <summary>Loads the first entry of a key that is sound; null if there is none.</summary>
    /// <param name="key">The work.</param>
    /// <param name="context">Takes a warning if it was saved, but is damaged.</param>
    /// <param name="load">Returns null, or fails to read, where the work is damaged.</param>
    public T? Load<T>(string key, WorkContext context, Func<WorkEntry, T?> load) where T : class
    {
        foreach (var entry in _index.Value.Entries[key])
        {
            try
            {
                if (load(entry) is { } loaded)
                {
                    return loaded;
                }
            }
            catch (Exception error) when (error is SortException || IoError.Is(error))
            {
                // The work is done again, which reports any fault that is not the checkpoint's.
            }
        }

        context.Resumed = _index.Value.Entries.Contains(key) ? new Resumption(0, DamageWarning(Paths.Name)) : null;
        return null;
    }

    /// <summary>Lends a log that no other thread has.</summary>
    public T WithLog<T>(Func<WorkLog, T> use)
    {
        var log = _idle.TryPop(out var idle) ? idle : IoError.WhileWriting(Paths.Name, () => new WorkLog(Paths, _resolve, CompressTemp));
        try
        {
            return use(log);
        }
        finally
        {
            _idle.Push(log);
        }
    }

    public void Dispose()
    {
        Splits.Dispose();
        while (_idle.TryPop(out var log))
        {
            log.Dispose();
        }
    }
}
