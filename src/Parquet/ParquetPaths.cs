using HistoSort.Parquet.Inputs;
using HistoSort.Parquet.Metadata;
using HistoSort.Parquet.Reading;
using HistoSort.Platform;
using HistoSort.Storage.Output;
using HistoSort.Storage.Output.FileSystem;

namespace HistoSort.Parquet;

/// <summary>Finds Parquet files. Nothing here loads the Parquet library or takes bytes from a pipe.</summary>
internal static class ParquetPaths
{
    /// <summary>Whether a path is a Parquet file, by its extension or its magic, or a folder that holds one.</summary>
    public static bool IsParquet(string path)
    {
        try
        {
            return Directory.Exists(path) ? Below(path, []).Any() : IsParquetFile(path);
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
        List<string> files = [.. paths.SelectMany(path => Directory.Exists(path) ? InFolder(path) : [path])];

        // The job would pass over an empty input, but a Parquet file is never empty unless its writer failed.
        if (files.Find(file => File.Exists(file) && new FileInfo(file).Length == 0) is { } empty)
        {
            throw SourceFile.NotSeekable(empty);
        }

        // The first file lends its codecs to the output, and one without row groups has none to lend.
        var first = files.Count > 1
            ? files.FindIndex(file => !File.Exists(file) || SourceFile.Open(file).HasRows)
            : 0;
        return first > 0 ? [.. files[first..], .. files[..first]] : files;
    }

    /// <summary>Opens a file, or returns null for a pipe or an empty file.</summary>
    public static FileStream? OpenSeekable(string path)
    {
        // A named pipe has no length, and opening it would wait for a writer.
        if (path == "-" || new FileInfo(path).Length == 0)
        {
            return null;
        }

        var file = new FileStream(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite | FileShare.Delete, bufferSize: 0);
        if (file.CanSeek)
        {
            return file;
        }

        file.Dispose();
        return null;
    }

    public static (bool Starts, bool Ends, bool Encrypted) ReadMagic(FileStream file)
    {
        Span<byte> first = stackalloc byte[Footer.Magic.Length];
        Span<byte> last = stackalloc byte[Footer.Magic.Length];
        RandomAccess.Read(file.SafeFileHandle, first, 0);
        if (file.Length > first.Length + Footer.TailBytes)
        {
            RandomAccess.Read(file.SafeFileHandle, last, file.Length - last.Length);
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

        using var file = File.Exists(path) ? OpenSeekable(path) : null;
        return file is not null && ReadMagic(file) is (true, true, _) or (_, _, true);
    }

    // Names that start with _ or . are the manifests, checksums and unfinished files of other writers.
    // A folder is entered once, so that a link such as latest -> 2024 does not double its rows.
    private static IEnumerable<string> Below(string folder, HashSet<string> entered)
    {
        // A parts folder at any depth may be in the middle of a commit, with some of its files in staging.
        Recovery.Finish(Disk.Instance, folder, folder, CancellationToken.None);
        return !entered.Add(RealPath.Of(folder)) ? [] : Directory.EnumerateFileSystemEntries(folder)
            .Where(entry => Path.GetFileName(entry)[0] is not ('_' or '.'))
            .Order(StringComparer.Ordinal)
            .SelectMany(entry => Directory.Exists(entry) ? Below(entry, entered) : IsParquetFile(entry) ? [entry] : []);
    }

    private static List<string> InFolder(string folder)
    {
        var files = Below(folder, []).ToList();
        foreach (var file in files.DistinctBy(Path.GetDirectoryName))
        {
            var partition = Path.GetDirectoryName(Path.GetRelativePath(folder, file))!;
            if (HivePartitions.Missing(partition, () => SourceFile.Open(file)).FirstOrDefault().Column is { } column)
            {
                // The cure for a partitioned table is not that for a table with a log.
                new TableFolders().Refuse(Path.GetDirectoryName(RealPath.Of(file)), folder);
                throw HivePartitions.Lost(file, column);
            }
        }

        return files.Count > 0 ? files : throw new SortException($"{folder}: the folder holds no Parquet files");
    }
}
