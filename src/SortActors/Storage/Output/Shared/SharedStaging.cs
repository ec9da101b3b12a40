using System.Text;
using HistoSort.Platform;
using HistoSort.Storage.Compression;
using HistoSort.Storage.Output.FileSystem;

namespace HistoSort.Storage.Output;

/// <summary>An output that the nodes write themselves, as they are told of it.</summary>
/// <param name="Name">The output, for messages.</param>
/// <param name="Folder">Its <see cref="Staging"/> folder, or in a store its object or prefix.</param>
/// <param name="AtOffsets">Pieces go into one file; otherwise each is a file.</param>
/// <param name="Codec">The compression of those files.</param>
/// <param name="IsRemote">The driver reaches the folder over a network, so it cannot flush what others wrote.</param>
internal sealed record SharedOutput(string Name, string Folder, bool AtOffsets, Codec Codec, bool IsRemote)
{
    /// <summary>The single file that all pieces write at their offsets.</summary>
    public const string WholeName = "whole.tmp";

    /// <summary>The file that the driver writes for the nodes to read.</summary>
    public const string DriverProbe = "driver.probe";

    /// <summary>What a probe of this name holds. The folder's name is random, so no stale copy can match.</summary>
    public byte[] ProbeText(string probe) => Encoding.UTF8.GetBytes($"{Path.GetFileName(Folder)}/{probe}");

    public static SharedOutput? Read(BinaryReader reader) => reader.ReadOptional() is { } name
        ? new SharedOutput(name, reader.ReadString(), reader.ReadBoolean(), (Codec)reader.ReadByte(), reader.ReadBoolean())
        : null;

    public static void Write(BinaryWriter writer, SharedOutput? output)
    {
        writer.WriteOptional(output?.Name);
        if (output is not null)
        {
            writer.Write(output.Folder);
            writer.Write(output.AtOffsets);
            writer.Write((byte)output.Codec);
            writer.Write(output.IsRemote);
        }
    }
}

/// <summary>The driver's side of a staging folder that nodes write. It believes only what it can read there itself.</summary>
internal sealed class SharedStaging : ISharedStaging
{
    private readonly Staging _staging;
    private Receipt _header;

    public SharedStaging(Staging staging, string name, bool atOffsets, Codec codec)
    {
        var isRemote = !OperatingSystem.IsLinux() || staging.Files.IsRemote(staging.Folder);
        (_staging, Output) = (staging, new SharedOutput(name, staging.Folder, atOffsets, codec, isRemote));
        IoError.WhileWriting(name, () => staging.Files.WriteAll(
            staging[SharedOutput.DriverProbe], isRemote, file => file.Write(Output.ProbeText(SharedOutput.DriverProbe))));
    }

    public SharedOutput Output { get; }

    /// <summary>Says whether the probe that a node says it has written can be read here.</summary>
    public void Answer(BinaryReader question, BinaryWriter answer)
    {
        var (probe, sees) = (question.ReadString(), false);
        IoError.Ignore(() =>
            sees = _staging.Files.ReadAll(_staging[Path.GetFileName(probe)]).AsSpan().SequenceEqual(Output.ProbeText(probe)));
        answer.Write(sees);
    }

    public void CreateWhole(ReadOnlyMemory<byte> header, long recordBytes, int pieces) => IoError.WhileWriting(Output.Name, () =>
    {
        using var file = _staging.Files.Open(_staging[SharedOutput.WholeName], FileMode.CreateNew, FileAccess.Write);
        file.Reserve(header.Length + recordBytes);
        file.Write(header.Span, 0);
        if (recordBytes > 0)
        {
            // A network client may write a whole page that lies past the end of the file, over the start of its neighbour's piece.
            file.Write([0], header.Length + recordBytes - 1);
        }

        if (Output.IsRemote)
        {
            file.Flush();
        }

        file.Close();
        var sum = new Checksum();
        sum.Append(header.Span);
        _header = new Receipt(0, header.Length, sum.Value);
    });

    /// <summary>Reads every piece back.</summary>
    public string Verify(IReadOnlyList<Receipt> receipts, CancellationToken cancellation)
    {
        List<StoredRange> ranges = [];
        var (whole, offset) = (_staging[SharedOutput.WholeName], 0L);
        foreach (var receipt in Output.AtOffsets ? receipts.Prepend(_header) : receipts)
        {
            ranges.Add(Output.AtOffsets
                ? new StoredRange(whole, offset, receipt, IsLast: ranges.Count == receipts.Count)
                : new StoredRange(_staging[Staging.PieceName(ranges.Count, receipt.Attempt)], 0, receipt, IsLast: true));
            offset += receipt.Bytes;
        }

        IoError.WhileWriting(Output.Name, () => ReadBack.Verify(_staging, ranges, Output.Name, cancellation));
        return ranges[0].Path;
    }
}
