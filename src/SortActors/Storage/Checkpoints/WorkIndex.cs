using HistoSort.Platform;
using HistoSort.Storage.Output.FileSystem;

namespace HistoSort.Storage.Checkpoints;

/// <summary>An entry of the <see cref="WorkLog"/> of this name.</summary>
internal sealed record WorkEntry(string Key, string Log, byte[] Content);

/// <summary>What earlier starts of a job have saved. A key has several entries if its work was done more than once.</summary>
internal sealed record WorkIndex(ILookup<string, WorkEntry> Entries, bool IsDamaged)
{
    /// <param name="folder">The folder of the logs.</param>
    /// <param name="resolve">Gives the path to open.</param>
    /// <param name="ownStart">The start whose logs are left out.</param>
    public static WorkIndex Read(string folder, Func<string, string> resolve, string? ownStart = null)
    {
        var (names, entries, isDamaged) = (Disk.Instance.List(resolve(folder)), new List<WorkEntry>(), false);
        var logs = names.Keys.Where(name => Path.GetExtension(name) is WorkLog.IndexExtension or WorkLog.RunsExtension)
            .Select(name => Path.GetFileNameWithoutExtension(name)).Where(log => log.Split('-')[0] != ownStart).Distinct();
        foreach (var log in logs)
        {
            var (records, isWhole) = CheckedRecords.Decode(Disk.Instance.ReadAll(resolve(Path.Join(folder, log + WorkLog.IndexExtension))));
            isDamaged |= !isWhole || (records.Count == 0 && names.ContainsKey(log + WorkLog.RunsExtension));
            entries.AddRange(records.Select(record => new WorkEntry(record.ReadString(), log, record.ReadBlob())));
        }

        return new WorkIndex(entries.ToLookup(entry => entry.Key), isDamaged);
    }
}
