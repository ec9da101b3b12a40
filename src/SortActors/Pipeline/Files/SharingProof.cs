using System.Collections.Concurrent;
using HistoSort.Platform;
using HistoSort.Storage.Input;
using HistoSort.Storage.Output;

namespace HistoSort.Pipeline.Files;

/// <summary>
/// Before a node takes part in a job with shared files, it proves to the driver that they see the same inputs and the same output
/// folder. The static side is the node's, and an instance answers for the driver.
/// </summary>
/// <param name="sources">For each input, the file if nodes read it themselves.</param>
/// <param name="staging">The folder that nodes write, if they do.</param>
internal sealed class SharingProof(IReadOnlyList<FileSource?> sources, SharedStaging? staging)
{
    private const int SampleBytes = 4 << 10;
    private const int Samples = 4;
    private const int ChunkBytes = 256 << 10;

    // Every node asks the same, and the driver reads once.
    private readonly ConcurrentDictionary<(int Input, bool Whole), Lazy<ulong>> _sums = [];

    private enum Question : byte
    {
        Probe,
        Inputs,
    }

    /// <param name="sources">The inputs, under this node's paths.</param>
    /// <param name="output">The output, if this node writes it.</param>
    /// <param name="ask">Reaches the driver's <see cref="Answer"/>.</param>
    /// <exception cref="SortException">Something is not shared.</exception>
    public static void Prove(IReadOnlyList<FileSource?> sources, SharedWriter? output, Func<byte[], byte[]> ask)
    {
        BinaryReader Ask(Question question, Action<BinaryWriter> write) => BinaryIo.Reader(ask(BinaryIo.ToBytes(writer =>
        {
            writer.Write((byte)question);
            write(writer);
        })));

        var inputs = sources.OfType<FileSource>().ToList();
        if (inputs.Find(input => input.Status().Kind == FileKind.Missing) is { } missing)
        {
            throw new SortException(
                $"{missing.Path} is missing on this node, though the client has it; mount it there, or leave out --shared-files");
        }

        output?.ProveShared(probe => Ask(Question.Probe, writer => writer.Write(probe)).ReadBoolean());
        if (inputs.Count > 0)
        {
            var answers = Ask(Question.Inputs, writer => inputs.ForEach(input => writer.Write(ChangeTime(input))));
            foreach (var input in inputs)
            {
                var (whole, expected) = (answers.ReadBoolean(), answers.ReadUInt64());
                if (Sum(input, whole) != expected)
                {
                    throw NotTheSame(input);
                }
            }
        }
    }

    public byte[] Answer(byte[] question) => BinaryIo.ToBytes(writer =>
    {
        var reader = BinaryIo.Reader(question);
        if ((Question)reader.ReadByte() == Question.Probe)
        {
            writer.Write(staging?.Sees(reader.ReadString()) == true);
            return;
        }

        for (var i = 0; i < sources.Count; i++)
        {
            if (sources[i] is { } input)
            {
                // A copy can keep its original's mtime but not its ctime. Where the ctimes differ, the whole file is checksummed.
                var (theirs, ours) = (reader.ReadInt64(), ChangeTime(input));
                var whole = theirs != ours && theirs != 0 && ours != 0;
                writer.Write(whole);
                writer.Write(_sums.GetOrAdd((i, whole), _ => new Lazy<ulong>(() => Sum(input, whole))).Value);
            }
        }
    });

    private static long ChangeTime(FileSource input) =>
        IoError.WhileReading(input.Name, () => FileStatus.Of(input.Path)) is var status
        && (status.Size, status.Modified) == (input.Size, input.Modified)
            ? status.Changed
            : throw NotTheSame(input);

    /// <summary>The checksum of the whole file, or of a few samples from its first byte to its last.</summary>
    private static ulong Sum(FileSource input, bool whole)
    {
        whole |= input.Size <= Samples * SampleBytes;
        var (sum, buffer) = (new Checksum(), new byte[Math.Min(input.Size, whole ? ChunkBytes : SampleBytes)]);
        var step = whole ? ChunkBytes : (input.Size - SampleBytes) / (Samples - 1);
        for (var (offset, count) = (0L, 0); offset < input.Size && (whole || count++ < Samples); offset += step)
        {
            sum.Append(buffer.AsSpan(0, input.Read(offset, buffer)));
        }

        return sum.Value;
    }

    private static SortException NotTheSame(FileSource input) => new(
        $"{input.Name} has changed, or is not the same file on the node as on the client; "
        + "sort it once it is at rest on storage that every machine shares, or leave out --shared-files");
}
