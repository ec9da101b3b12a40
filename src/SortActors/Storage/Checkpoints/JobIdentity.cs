using System.Globalization;
using System.IO.Hashing;
using HistoSort.Platform;
using HistoSort.Records;
using HistoSort.Storage.Input;
using HistoSort.Storage.Stores;

namespace HistoSort.Storage.Checkpoints;

/// <summary>All that saved work depends on. It is taken up only by a job with the same identity.</summary>
/// <param name="Inputs">Each input's path, and a text that changes whenever it does.</param>
/// <param name="Options">A digest of the settled format and of the options that bear on runs and parts.</param>
internal sealed record JobIdentity(IReadOnlyList<(string Path, string Version)> Inputs, string Options)
{
    public static JobIdentity Of(FileSortOptions options, InputSet inputs)
    {
        var settings = BinaryIo.ToBytes(writer =>
        {
            writer.Write(inputs.Format.Name);
            writer.WriteBlob(RecordFormats.Save(inputs.Format));
            options.Operator.Write(writer);
            var parts = options.Partitioning;
            writer.Write(string.Create(
                CultureInfo.InvariantCulture,
                $"{options.Parts},{options.OutputCodec},{options.Decompression},{options.Cluster is null},{options.Parallelism},"
                + $"{options.MemoryLimit},{options.SplitSize},{parts.Epsilon},{parts.Balance},{parts.KeepKeys},{parts.Strategy},"
                + $"{parts.SamplesPerPart},{parts.Levels},{parts.Seed},{options.PartSize}"));

            // A file's partition comes from the name that it was given by, and is in its runs.
            writer.WriteList(inputs.Files, file => writer.WriteOptional(file.Partition?.Table.Folders[file.Partition.Number]));
        });
        return new([.. inputs.Files.Select(file => (FullName(file.Name), VersionOf(file.Status)))], Digest(settings));
    }

    public static string FullName(string path) => Store.IsObject(path) ? path.TrimEnd('/') : RealPath.Of(path);

    public static string Digest(byte[] bytes) => Convert.ToHexStringLower(XxHash128.Hash(bytes));

    public static JobIdentity Read(BinaryReader reader) =>
        new(reader.ReadList(() => (reader.ReadString(), reader.ReadString())), reader.ReadString());

    public void Write(BinaryWriter writer)
    {
        writer.WriteList(Inputs, input =>
        {
            writer.Write(input.Path);
            writer.Write(input.Version);
        });
        writer.Write(Options);
    }

    /// <summary>What has changed since the saved one, in words; null if nothing has.</summary>
    public string? ChangeSince(JobIdentity saved) =>
        !Inputs.Select(input => input.Path).SequenceEqual(saved.Inputs.Select(input => input.Path)) ? "the list of inputs has changed"
        : Inputs.Except(saved.Inputs).FirstOrDefault().Path is { } changed ? $"the input {changed} has changed"
        : Options != saved.Options ? "an option has changed"
        : null;

    // A program can put a file's mtime back, but not its ctime.
    private static string VersionOf(FileStatus status) =>
        string.Create(CultureInfo.InvariantCulture, $"{status.Size},{status.Modified},{status.Changed}{status.Version}");
}
