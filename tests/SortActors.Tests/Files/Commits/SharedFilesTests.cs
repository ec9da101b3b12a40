using HistoSort.Actors.Protocol;
using HistoSort.Actors.Worker;
using HistoSort.Pipeline.Files;
using HistoSort.Sorting.Memory;
using HistoSort.Storage.Input;
using HistoSort.Storage.Output.FileSystem;
using HistoSort.Tests.Engine;

namespace HistoSort.Tests.Files.Commits;

/// <summary>Jobs with shared files, on nodes that do not share them as they should.</summary>
public sealed class SharedFilesTests : FaultySystem
{
    private static readonly KeyedLines s_input = new(1, 2000);

    // One file written at offsets, one file written by one node, and parts.
    public static IEnumerable<object?[]> Faulty => Enum.GetValues<MountFault>()
        .SelectMany(fault => (object?[][])[[fault, null, false], [fault, null, true], [fault, 5, false]]);

    [Theory, MemberData(nameof(Faulty))]
    public async Task A_mount_that_is_not_shared_or_loses_writes_fails_the_job_and_changes_nothing(
        MountFault fault, int? parts, bool unique)
    {
        using var elsewhere = new TempFolder();
        var options = Options(s_input, Placement.SharedFiles, parts) with { Unique = unique, Overwrite = true };
        options = parts is null ? options with { Output = options.Inputs[0] } : options;
        await Sort(options with { Cluster = null, Unique = false }, []);
        var (before, mount, worked) = (Snapshot(), new BadMount(fault, elsewhere.Path), false);
        var settings = new NodeSettings(
            _ => FileWorkload.Factory(new DataRoot(Temp.Path), mount), 2, new MemoryBudget(64 << 20), [Temp.Path]);
        Faults.Interceptor = (_, message, deliver) =>
        {
            worked |= message is SortSplit;
            deliver();
        };

        // One node that does not share the folder is enough, however many others do.
        var isRefused = fault is MountFault.OtherFolder or MountFault.Overlay;
        var error = await Assert.ThrowsAsync<SortException>(() =>
            Sort(options, [.. isRefused ? StartNodes() : [], Sys.ActorOf(NodeActor.Props(settings, Transport()))]));

        Assert.Contains(
            isRefused ? "is not shared" : fault is MountFault.FailsAtClose or MountFault.FailsAtFlush ? "cannot write" : "reads back",
            error.Message,
            StringComparison.Ordinal);
        Assert.Equal((true, !isRefused), (mount.HasStruck, worked));
        Assert.Equal(before, Snapshot());
    }

    [Theory, InlineData(false), InlineData(true)]
    public async Task A_nodes_copy_of_an_input_passes_only_if_every_byte_is_the_same(bool differs)
    {
        var bytes = new byte[1 << 20];
        var original = new InputFile(Temp.Write("in", bytes)).Source!;
        bytes[123_456] = differs ? (byte)1 : (byte)0;
        Temp.Write("copy", bytes);
        await Waiting.Until(() =>
        {
            File.SetLastWriteTimeUtc(Temp["copy"], File.GetLastWriteTimeUtc(Temp["in"]));
            return !OperatingSystem.IsLinux() || Platform.FileStatus.Of(Temp["copy"]).Changed != Platform.FileStatus.Of(Temp["in"]).Changed;
        });
        var copy = new InputFile(Temp["copy"]).Source!;

        var error = Record.Exception(() =>
            SharingProof.Prove(
                [null, copy], null, new DataRoot(Temp.Path), Disk.Instance, new SharingProof([null, original], null).Answer));

        Assert.Equal((original.Size, original.Modified), (copy.Size, copy.Modified));
        Assert.Equal(
            differs && OperatingSystem.IsLinux() ? true : null, error?.Message.Contains("not the same file", StringComparison.Ordinal));
    }

    private string[] Snapshot() =>
        [.. Directory.GetFileSystemEntries(Temp.Path, "*", SearchOption.AllDirectories).Order()
            .Select(path => File.Exists(path) ? path + File.ReadAllText(path) : path)];
}
