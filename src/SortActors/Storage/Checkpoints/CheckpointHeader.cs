using HistoSort.Storage.Output.FileSystem;

namespace HistoSort.Storage.Checkpoints;

/// <summary>
/// How a job cuts its splits and runs. It follows from the machine or the cluster, so a job that resumes elsewhere uses the saved one.
/// </summary>
internal readonly record struct SplitLayout(long SplitBytes, int BlockBytes, long ScratchBytes, bool Exact);

/// <summary>The file that says whose work a checkpoint holds.</summary>
/// <param name="Identity">The job.</param>
/// <param name="Layout">Its splits.</param>
/// <param name="Generation">The folder of its work. Each start from nothing has a new one, which no late writer knows.</param>
internal sealed record CheckpointHeader(JobIdentity Identity, SplitLayout Layout, string Generation)
{
    public const string Damaged = "it is damaged";

    /// <summary>Keys and runs may be encoded otherwise in any release. Every release starts its header with this text.</summary>
    public static string Release { get; } = $"{typeof(CheckpointHeader).Assembly.GetName().Version!.ToString(3)}, format 2";

    /// <summary>The header, or why there is none to use.</summary>
    public static (CheckpointHeader? Header, string? Fault) Read(string path)
    {
        if (CheckedRecords.Decode(Disk.Instance.ReadAll(path)) is not ([var reader], true))
        {
            return (null, Damaged);
        }

        if (reader.ReadString() is var release && release != Release)
        {
            return (null, $"it is from another release ({release})");
        }

        var identity = JobIdentity.Read(reader);
        var layout = new SplitLayout(reader.ReadInt64(), reader.ReadInt32(), reader.ReadInt64(), reader.ReadBoolean());
        return (new CheckpointHeader(identity, layout, Path.GetFileName(reader.ReadString())), null);
    }

    /// <summary>A flush could wait for other programs' writes. Without one, it reaches the disk about as soon as any work does.</summary>
    public void Write(string path)
    {
        Disk.Instance.WriteAll(path + ".tmp", flush: false, file => file.Write(CheckedRecords.Encode(writer =>
        {
            writer.Write(Release);
            Identity.Write(writer);
            writer.Write(Layout.SplitBytes);
            writer.Write(Layout.BlockBytes);
            writer.Write(Layout.ScratchBytes);
            writer.Write(Layout.Exact);
            writer.Write(Generation);
        })));
        Disk.Instance.Rename(path + ".tmp", path);
    }
}
