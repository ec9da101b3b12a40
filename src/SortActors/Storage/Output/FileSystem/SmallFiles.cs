using HistoSort.Platform;

namespace HistoSort.Storage.Output.FileSystem;

/// <summary>Whole files that fit in memory, such as a manifest or a journal.</summary>
internal static class SmallFiles
{
    /// <summary>A file's bytes; null if there is no such file.</summary>
    public static byte[]? ReadAll(this IFileSystem files, string path)
    {
        try
        {
            using var file = files.Open(path, FileMode.Open, FileAccess.Read);
            var (bytes, buffer) = (new MemoryStream(), new byte[16 << 10]);
            for (int read; (read = file.Read(buffer, bytes.Length)) > 0;)
            {
                bytes.Write(buffer, 0, read);
            }

            return bytes.ToArray();
        }
        catch (IOException error) when (error is FileNotFoundException or DirectoryNotFoundException)
        {
            return null;
        }
    }

    /// <summary>Writes a new file, with its write, flush and close checked.</summary>
    public static void WriteAll(this IFileSystem files, string path, bool flush, Action<Stream> write)
    {
        using var file = files.Open(path, FileMode.CreateNew, FileAccess.Write);
        write(new Appender(file));
        if (flush)
        {
            file.Flush();
        }

        file.Close();
    }

    private sealed class Appender(IFile file) : SequentialStream
    {
        private long _length;

        public override void Write(ReadOnlySpan<byte> buffer)
        {
            file.Write(buffer, _length);
            _length += buffer.Length;
        }
    }
}
