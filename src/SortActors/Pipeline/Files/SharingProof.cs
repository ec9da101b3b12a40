using System.Collections.Concurrent;
using HistoSort.Platform;
using HistoSort.Storage.Input;
using HistoSort.Storage.Output;
using HistoSort.Storage.Output.FileSystem;
using HistoSort.Storage.Stores;

namespace HistoSort.Pipeline.Files;

/// <summary>
/// Before a node takes part in a job with shared files, it proves to the driver that they see the same inputs and the same output
/// folder. Objects need no proof, since every read names their version. The static side is the node's, and an instance answers
/// for the driver.
/// </summary>
/// <param name="sources">For each input, the file if nodes read it themselves.</param>
/// <param name="staging">The output that nodes write, if they do.</param>
internal sealed class SharingProof(IReadOnlyList<FileSource?> sources, ISharedStaging? staging)
{
    private const int SampleBytes = 4 << 10;
    private const int Samples = 4;
    private const int ChunkBytes = 256 << 10;

    // Every node asks the same, and the driver reads once.
    private readonly ConcurrentDictionary<(int Input, bool Whole), Lazy<ulong>> _sums = [];

    private enum Question : byte
    {
        Output,
        Inputs,
    }

    /// <summary>Returns the node's writer, if it writes the output itself.</summary>
    /// <param name="sources">For each input, the file if the node reads it itself.</param>
    /// <param name="shared">The output, if it writes that.</param>
    /// <param name="root">What the node may touch.</param>
    /// <param name="files">Its file system.</param>
    /// <param name="ask">Reaches the driver's <see cref="Answer"/>.</param>
    /// <exception cref="SortException">Something is not shared, or is outside the root.</exception>
    public static ISharedWriter? Prove(
        IReadOnlyList<FileSource?> sources, SharedOutput? shared, DataRoot root, IFileSystem files, Func<byte[], byte[]> ask)
    {
        BinaryReader Ask(Question question, Action<BinaryWriter> write) => BinaryIo.Reader(ask(BinaryIo.ToBytes(writer =>
        {
            writer.Write((byte)question);
            write(writer);
        })));

        ISharedWriter? output = shared is null ? null
            : Store.IsObject(shared.Folder) ? new SharedUploadWriter(shared, root.Resolve, write => Ask(Question.Output, write))
            : new SharedWriter(shared, files, root.Resolve, write => Ask(Question.Output, write));
        var inputs = sources.OfType<FileSource>().Select(source => source with { Path = root.Resolve(source.Path) })
            .Where(source => !source.IsObject).ToList();
        if (inputs.Find(input => input.Status().Kind == FileKind.Missing) is { } missing)
        {
            throw new SortException(
                $"{missing.Path} is missing on this node, though the client has it; mount it there, or leave out --shared-files");
        }

        output?.Prove();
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

        return output;
    }

    public byte[] Answer(byte[] question) => BinaryIo.ToBytes(writer =>
    {
        var reader = BinaryIo.Reader(question);
        if ((Question)reader.ReadByte() == Question.Output)
        {
            staging?.Answer(reader, writer);
            return;
        }

        for (var i = 0; i < sources.Count; i++)
        {
            if (sources[i] is { IsObject: false } input)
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
