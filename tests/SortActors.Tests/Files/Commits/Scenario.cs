using System.Text;
using HistoSort.Sorting.Operators;
using HistoSort.Storage.Output;
using HistoSort.Storage.Output.FileSystem;

namespace HistoSort.Tests.Files.Commits;

/// <summary>An old output on a <see cref="SimulatedDisk"/>, and a job that replaces it. No parts means a single file.</summary>
/// <param name="Old">The old output's parts; null if there is none.</param>
/// <param name="New">The job's parts.</param>
/// <param name="Sync">The job has <c>--sync</c>.</param>
/// <param name="Remote">The disk is a network file system.</param>
/// <param name="Extension">That of the job's parts. The old ones have <c>.txt</c>.</param>
internal sealed record Scenario(int? Old, int New, bool Sync = false, bool Remote = false, string Extension = ".txt")
{
    public const string Folder = SimulatedDisk.Root + "/out";

    public static Dictionary<string, Scenario> All { get; } = new()
    {
        ["fewer parts"] = new(3, 2),
        ["more parts"] = new(1, 3),
        ["other names"] = new(2, 2, Extension: ".csv"),
        ["remote parts"] = new(2, 2, Remote: true),
        ["first parts, synced"] = new(null, 2, Sync: true),
        ["other partitions"] = new(2, 2) { OldPartitions = ["a=1/b=1", "a=2/b=1"], NewPartitions = ["a=2/b=1", "a=3/b=1"] },
        ["first partitions, synced"] = new(null, 1, Sync: true) { NewPartitions = ["a=1/b=1"] },
        ["file"] = new(0, 0),
        ["remote file"] = new(0, 0, Remote: true),
        ["first file, synced"] = new(null, 0, Sync: true),
        ["first file, remote"] = new(null, 0, Remote: true),
    };

    /// <summary>The folder of each old part, if they are Hive partitions.</summary>
    public string[]? OldPartitions { get; init; }

    public string[]? NewPartitions { get; init; }

    /// <summary>All that is not hidden in the output's folder.</summary>
    public static string Visible(SimulatedDisk disk) => string.Join('\n', disk.Snapshot(Folder).Where(entry => entry[0] != '.'));

    /// <summary>What any later command does first.</summary>
    public static void Recover(SimulatedDisk disk) => Recovery.Finish(disk, Folder, "out", default);

    /// <summary>Runs a step, and says whether it ended without the one-line error that a user would get.</summary>
    public static bool Succeeds(Action step) => Record.Exception(step) is not { } error || Assert.IsType<SortException>(error) is null;

    public static PartsFolder Stage(
        IFileSystem disk,
        string text,
        int parts,
        string extension,
        FolderOptions options,
        string[]? partitions = null,
        CancellationToken cancellation = default)
    {
        var folder = new PartsFolder(Folder, options, disk, cancellation);
        try
        {
            folder.NameParts(partitions is null ? [("", parts)] : [.. partitions.Select(name => (name, 1))], extension);
            for (var i = 0; i < parts; i++)
            {
                var path = folder.Staging[Staging.PieceName(i, 0)];
                var file = Platform.IoError.WhileWriting("out", () => disk.Open(path, FileMode.OpenOrCreate, FileAccess.Write));
                using var writer = new FileWriter("out", file, 0, folder.Flushing, ownsFile: true);
                writer.Write(Encoding.UTF8.GetBytes($"{text} {i}"));
                writer.Finish();
            }

            var listed = Enumerable.Range(0, parts).Select(i => new ManifestPart(folder.PartName(i), 1, 1, text, text, ""));
            folder.Prepare(new Manifest("lines", [], MergeOperator.All, [.. listed]), new int[parts]);
            return folder;
        }
        catch
        {
            folder.Dispose();
            throw;
        }
    }

    /// <summary>A disk on which the old output is safe.</summary>
    public SimulatedDisk Start()
    {
        var disk = new SimulatedDisk { Remote = Remote };
        if (New == 0)
        {
            disk.CreateFolder(Folder);
        }

        if (Old is { } parts)
        {
            Write(disk, "old", parts, ".txt", sync: false, OldPartitions);
            disk.WriteAll(Path.Join(Folder, "notes"), flush: false, file => file.Write("mine"u8));
        }

        disk.CutPower(() => true);
        return disk;
    }

    public void Run(SimulatedDisk disk) => Write(disk, "new", New, Extension, Sync, NewPartitions);

    /// <summary>What the folder holds before and after the job, and the job's operations.</summary>
    public (string Old, string New, string[] Log) Rehearse()
    {
        var disk = Start();
        var old = Visible(disk);
        Run(disk);
        Assert.Equal(Math.Max(1, New), Visible(disk).Split('\n').Count(entry => entry.Contains("=new ", StringComparison.Ordinal)));
        Assert.DoesNotContain("old", Visible(disk), StringComparison.Ordinal);
        Assert.DoesNotContain(disk.Snapshot(Folder), entry => entry[0] == '.');
        return (old, Visible(disk), [.. disk.Log]);
    }

    private static void Write(SimulatedDisk disk, string text, int parts, string extension, bool sync, string[]? partitions)
    {
        if (parts > 0)
        {
            using var folder = Stage(disk, text, parts, extension, new FolderOptions(Overwrite: true, sync), partitions);
            folder.Commit();
            return;
        }

        using var file = new OutputFile(Path.Join(Folder, "file"), sync, disk);
        file.Stream.Write(Encoding.UTF8.GetBytes(text));
        file.Stream.Write(" whole"u8);
        file.Commit();
    }
}
