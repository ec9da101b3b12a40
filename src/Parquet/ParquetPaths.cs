using HistoSort.Parquet.Metadata;
using HistoSort.Parquet.Reading;
using HistoSort.Platform;
using HistoSort.Records;
using HistoSort.Storage.Compression;
using HistoSort.Storage.Input;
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
            return Store.IsFolder(path) ? Below(path).Any(file => file.IsParquet) : IsParquetFile(path);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or ArgumentException)
        {
            // Whoever opens it as an input says what is wrong with it.
            return false;
        }
    }

    /// <inheritdoc cref="IFolderFormat.Expand"/>
    public static IReadOnlyList<string> Expand(IReadOnlyList<string> paths, Dictionary<string, string> warnings)
    {
        List<string> files = [];
        foreach (var (found, warning) in Store.Map(paths, path => Store.IsFolder(path) ? InFolder(path) : ([path], null)))
        {
            files.AddRange(found);
            if (warning is not null)
            {
                warnings[found[0]] = warning;
            }
        }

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

    // Hive's files have no extension, so only its start tells one that is cut short.
    private static bool MayHoldRows(string path)
    {
        using var file = Store.FileSize(path) > 0 ? Store.Open(path) : null;
        return file is not null && (TextFolders.IsTableName(path)
            || Codecs.ContentExtension(path).ToUpperInvariant() is ".PARQUET" or ".PARQ" or ".ORC" or ".AVRO"
            || ReadMagic(file).Starts);
    }

    private static IEnumerable<(string Path, bool IsParquet)> Below(string folder) =>
        Store.Map([.. Store.FilesBelow(folder)], file => (file, IsParquetFile(file)));

    private static (List<string> Files, string? Warning) InFolder(string folder)
    {
        var below = Below(folder).ToLookup(file => file.IsParquet, file => file.Path);
        if (!below.Contains(true))
        {
            throw new SortException($"{folder}: the folder holds no Parquet files");
        }

        List<string> left = [.. Store.Map([.. below[false]], file => MayHoldRows(file) ? file : null).OfType<string>()];
        return ([.. below[true]], left is not [var first, .. var more] ? null
            : $"{first}{(more.Count > 0 ? $" and {more.Count} more" : "")}: left out of the table {folder}, which takes only whole, plain "
                + "Parquet files; convert or copy again any that holds its rows, and move the others out");
    }
}
