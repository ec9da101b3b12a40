using HistoSort.Parquet.Metadata;
using HistoSort.Parquet.Reading;
using HistoSort.Platform;
using HistoSort.Storage.Stores;

namespace HistoSort.Parquet;

/// <summary>Finds Parquet files. Nothing here loads the Parquet library or takes bytes from a pipe.</summary>
internal static class ParquetPaths
{
    /// <summary>Whether a path is a Parquet file, by its extension or its magic, or a folder that holds one.</summary>
    public static bool IsParquet(string path)
    {
        try
        {
            return Store.IsFolder(path) ? Below(path).Any() : IsParquetFile(path);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or ArgumentException)
        {
            // Whoever opens it as an input says what is wrong with it.
            return false;
        }
    }

    /// <summary>Replaces each folder by the Parquet files below it.</summary>
    public static IReadOnlyList<string> Expand(IReadOnlyList<string> paths)
    {
        List<string> files = [.. Store.Map(paths, path => Store.IsFolder(path) ? InFolder(path) : [path]).SelectMany(found => found)];

        // The job would pass over an empty input, but a Parquet file is never empty unless its writer failed.
        if (files.Find(file => Store.FileSize(file) == 0) is { } empty)
        {
            throw SourceFile.NotSeekable(empty);
        }

        // The first file lends its codecs to the output, and one without row groups has none to lend.
        var first = files.Count > 1
            ? files.FindIndex(file => Store.FileSize(file) is null || SourceFile.Open(file).HasRows)
            : 0;
        return first > 0 ? [.. files[first..], .. files[..first]] : files;
    }

    /// <summary>Opens a file, or returns null for a pipe or an empty file.</summary>
    /// <remarks>Opening a named pipe would wait for a writer.</remarks>
    public static Stream? OpenSeekable(string path, FileStatus status) =>
        status is { Kind: FileKind.Special } or { Kind: FileKind.Regular, Size: 0 } ? null : Store.Of(path).Open(path, status);

    public static (bool Starts, bool Ends, bool Encrypted) ReadMagic(Stream file)
    {
        Span<byte> first = stackalloc byte[Footer.Magic.Length];
        Span<byte> last = stackalloc byte[Footer.Magic.Length];
        file.ReadAtLeast(first, first.Length, throwOnEndOfStream: false);
        if (first.StartsWith("PAR"u8) && file.Length > first.Length + Footer.TailBytes)
        {
            file.Seek(-last.Length, SeekOrigin.End);
            file.ReadAtLeast(last, last.Length, throwOnEndOfStream: false);
        }

        var encrypted = first.SequenceEqual(Footer.EncryptedMagic) && last.SequenceEqual(Footer.EncryptedMagic);
        return (first.SequenceEqual(Footer.Magic), last.SequenceEqual(Footer.Magic), encrypted);
    }

    private static bool IsParquetFile(string path)
    {
        if (Path.GetExtension(path).ToUpperInvariant() is ".PARQUET" or ".PARQ")
        {
            return true;
        }

        using var file = Store.FileSize(path) > 0 ? Store.Open(path) : null;
        return file is not null && ReadMagic(file) is (true, true, _) or (_, _, true);
    }

    private static IEnumerable<string> Below(string folder) =>
        Store.Map([.. Store.FilesBelow(folder)], file => IsParquetFile(file) ? file : null).OfType<string>();

    private static List<string> InFolder(string folder) =>
        Below(folder).ToList() is [_, ..] files ? files : throw new SortException($"{folder}: the folder holds no Parquet files");
}
