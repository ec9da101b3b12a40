using System.Buffers;
using HistoSort.Platform;
using HistoSort.Storage.Output.FileSystem;

namespace HistoSort.Storage.Output;

/// <summary>Bytes that a writer says it has stored at an offset of a file, and whether the file ends with them.</summary>
internal sealed record StoredRange(string Path, long Offset, Receipt Receipt, bool IsLast);

/// <summary>Reads what other machines wrote, since a committer believes only what it can read itself.</summary>
internal static class ReadBack
{
    private const int BufferBytes = 256 << 10;
    private const int MostReaders = 8;

    /// <exception cref="SortException">A range is missing, or has other bytes than its receipt says.</exception>
    public static void Verify(Staging staging, IReadOnlyList<StoredRange> ranges, string name, CancellationToken cancellation)
    {
        var (next, remote) = (-1, staging.Files.IsRemote(staging.Folder));
        var readers = new Task[Math.Min(ranges.Count, Math.Min(Environment.ProcessorCount, MostReaders))];
        for (var i = 0; i < readers.Length; i++)
        {
            readers[i] = WorkerThreads.Run(() =>
            {
                for (int mine; (mine = Interlocked.Increment(ref next)) < ranges.Count;)
                {
                    if (!IsStored(staging.Files, ranges[mine], remote, cancellation))
                    {
                        Volatile.Write(ref next, ranges.Count);
                        throw new SortException(
                            $"cannot write: {name}: what the nodes wrote is not what this machine reads back, so nothing was committed; "
                            + "the file system loses or caches writes, so leave out --shared-files");
                    }
                }
            });
        }

        Task.WhenAll(readers).GetAwaiter().GetResult();
    }

    private static bool IsStored(IFileSystem files, StoredRange range, bool remote, CancellationToken cancellation)
    {
        var buffer = ArrayPool<byte>.Shared.Rent(BufferBytes);
        try
        {
            using var file = files.Open(range.Path, FileMode.Open, FileAccess.Read);
            if (remote && range.Offset == 0)
            {
                file.DropCache();
            }

            var (sum, at, end) = (new Checksum(), range.Offset, range.Offset + range.Receipt.Bytes);
            for (int read; at < end && (read = file.Read(buffer.AsSpan(0, (int)Math.Min(BufferBytes, end - at)), at)) > 0; at += read)
            {
                cancellation.ThrowIfCancellationRequested();
                sum.Append(buffer.AsSpan(0, read));
            }

            return at == end && sum.Value == range.Receipt.Checksum && !(range.IsLast && file.Read(buffer.AsSpan(0, 1), end) > 0);
        }
        catch (FileNotFoundException)
        {
            return false;
        }
        finally
        {
            ArrayPool<byte>.Shared.Return(buffer);
        }
    }
}
