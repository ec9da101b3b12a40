using HistoSort.Parquet.Metadata;
using HistoSort.Platform;
using HistoSort.Storage.Stores;
using ParquetSharp;

namespace HistoSort.Parquet.Reading;

/// <summary>An input whose footer has been read and found sound. It keeps no file open.</summary>
internal sealed class SourceFile
{
    private readonly HashSet<int> _filtered = [];

    private SourceFile(string path, FileStatus status, Footer footer)
    {
        (Path, Status) = (path, status);
        Footer = footer;
        if (footer.Head[FileField.Encryption].Exists)
        {
            throw Encrypted(path);
        }

        Schema = new TableSchema(footer.Head[FileField.Schema]);
        LibraryHead = Footer.ForLibrary(footer.Head, Schema);
        RecordBytes = [.. footer.RowGroups.Select(EstimateRecordBytes)];
    }

    public string Path { get; }

    /// <summary>The file as it was when the footer was read.</summary>
    public FileStatus Status { get; }

    public bool IsUnchanged => Store.LastStatus(Path) is var now && (now.Modified, now.Version) == (Status.Modified, Status.Version);

    public Footer Footer { get; }

    public TableSchema Schema { get; }

    /// <summary>The rough size of each row group's records.</summary>
    public IReadOnlyList<long> RecordBytes { get; }

    public bool HasRows => RecordBytes.Any(bytes => bytes > 0);

    /// <summary>The places of the leaves that have a Bloom filter in any row group.</summary>
    public IEnumerable<int> LeavesWithBloomFilter => _filtered;

    /// <summary>The head of the footer that the library reads.</summary>
    public Thrift LibraryHead { get; }

    public static SourceFile Open(string path)
    {
        var status = path == "-" ? new FileStatus(FileKind.Special) : Store.LastStatus(path);
        using var file = ParquetPaths.OpenSeekable(path, status) ?? throw NotSeekable(path);
        var (starts, ends, encrypted) = ParquetPaths.ReadMagic(file);
        if (encrypted)
        {
            throw Encrypted(path);
        }

        if (!starts || !ends)
        {
            throw new SortException(starts
                ? $"{path}: the Parquet file is cut short, with no footer at its end; copy or write it again"
                : $"{path}: not a Parquet file; decompress it if it is compressed as a whole, or give its format with --format");
        }

        try
        {
            return new SourceFile(path, status, Footer.Read(file));
        }
        catch (Exception error) when (IsDamage(error))
        {
            throw Damaged(path, error);
        }
    }

    /// <summary>Its bytes as stored.</summary>
    public Stream OpenStored() => Store.Of(Path).Open(Path, Status);

    /// <summary>Whether an exception from reading a file says that the file is at fault.</summary>
    public static bool IsDamage(Exception error) => error is InvalidDataException or ParquetException or OverflowException;

    public static SortException Damaged(string place, Exception error)
    {
        // The library's messages start with the name of a C++ class and may run over several lines.
        const string Lead = "(message: '";
        var cause = error is ParquetException && error.Message.Split(Lead, 2) is [_, var inner] ? inner.TrimEnd(')', '\'') : error.Message;
        var line = string.Concat(cause.TakeWhile(letter => !char.IsControl(letter))).TrimEnd('.', ' ');
        return new SortException($"{place}: cannot be read as Parquet: {line}; copy or write the file again", error);
    }

    public static SortException NotSeekable(string path) => new(
        $"{IoError.InputName(path)}: Parquet is read from its end, so it needs a whole file, not a pipe or an empty file; "
        + "save it to a file first");

    private static SortException Encrypted(string path) => new($"{path}: the Parquet file is encrypted; decrypt it first");

    private long EstimateRecordBytes(Thrift group)
    {
        // A dictionary hides the length of its values, unless the writer recorded their total.
        const int UsualTextBytes = 16;
        var chunks = group[GroupField.Chunks].Items.ToList();
        var rows = group[GroupField.Rows].Number;
        if (rows < 0 || chunks.Count != Schema.Leaves.Count)
        {
            throw new InvalidDataException("a row group does not match the schema");
        }

        double bytes = rows * (double)Row.HeaderBytes;
        foreach (var (index, chunk) in chunks.Index())
        {
            var leaf = Schema.Leaves[index];
            if (chunk[ChunkField.Path].Text.Length > 0)
            {
                throw new SortException($"{Path}: it only describes other Parquet files; name those files or their folder");
            }

            var column = chunk[ChunkField.Column];
            if (column[ColumnField.BloomFilter].Exists)
            {
                _filtered.Add(index);
            }

            double values = column[ColumnField.Values].Number;
            var unencoded = column[ColumnField.Sizes][SizesField.UnencodedBytes];
            bytes += values * (Math.Sign(leaf.MaxDefinition) + Math.Sign(leaf.MaxRepetition) + Math.Max(1, leaf.Width));
            if (leaf.Width == Leaf.Variable)
            {
                bytes += unencoded.Exists
                    ? unencoded.Number
                    : Math.Max(column[ColumnField.UncompressedBytes].Number, values * UsualTextBytes);
            }
        }

        return (long)Math.Clamp(bytes, Math.Min(rows, 1), 1L << 40);
    }
}
