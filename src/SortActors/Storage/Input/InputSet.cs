using HistoSort.Records;
using HistoSort.Records.Binary;
using HistoSort.Records.Hive;
using HistoSort.Storage.Compression;
using HistoSort.Storage.Stores;

namespace HistoSort.Storage.Input;

/// <summary>A job's inputs with their settled format.</summary>
internal sealed class InputSet : IDisposable
{
    // What the inputs' growth checks cover at first, all together and each at least.
    private const long GrowthBytes = 256 << 10;
    private const long LeastGrowthBytes = 8 << 10;

    // A job with a pipe may wait for long and cannot start over, so it covers more.
    private const long GrowthBytesWithPipe = 256 << 20;

    private readonly InputFile _first;

    private InputSet(InputFile[] files, Func<InputFile, InputFile[], RecordFormat> resolve, bool sideBySide = false)
    {
        Files = files;
        try
        {
            if (sideBySide)
            {
                ConnectPipes();
            }

            // A table with a header and no rows has nothing to infer types from, so a later input settles them.
            var next = 0;
            do
            {
                next = Array.FindIndex(files, next, file => !file.Peek(1).IsEmpty);
                _first = next >= 0 ? files[next++] : _first ?? files[^1];
                Format = resolve(_first, files);
            }
            while (next > 0 && next < files.Length && HasOnlyHeader(_first));
        }
        catch
        {
            Dispose();
            throw;
        }
    }

    private InputSet(InputSet all, InputFile[] some) => (Files, Format, _first) = (some, all.Format, all._first);

    public IReadOnlyList<InputFile> Files { get; }

    /// <summary>The inputs' partitions, if each gets a folder in the output.</summary>
    public HiveTable? Layout => Files is [{ Partition.Table: { KeepsLayout: true } table }, ..] ? table : null;

    public RecordFormat Format { get; }

    /// <summary>
    /// Checks that every input exists, and settles the format on the first that is not empty. No path means standard input.
    /// </summary>
    public static InputSet Open(
        IReadOnlyList<string> paths,
        FileFormat format,
        bool unique,
        bool mayGrow = true,
        bool sideBySide = false,
        Decompression rule = Decompression.ByHeader,
        Stream? standardInput = null,
        HiveOutput output = default) =>
        new(Find(paths, format, mayGrow, rule, standardInput, output), (first, all) => format.Resolve(first, unique, all), sideBySide);

    /// <summary>Inputs in a format that was settled before.</summary>
    public static InputSet Open(IReadOnlyList<string> paths, RecordFormat format, Decompression rule = Decompression.ByHeader) =>
        new(Find(paths, format, mayGrow: true, rule, null, null), (_, _) => format);

    /// <summary>Some of the inputs. They stay this set's to dispose.</summary>
    public InputSet Only(IEnumerable<InputFile> files) => new(this, [.. files]);

    /// <summary>The partition columns that an input's rows get.</summary>
    public AddedCells? CellsOf(InputFile file) => file.Partition is { } partition ? Format.CellsOf(partition) : null;

    /// <summary>The bytes above an input's records, checked against the first input's.</summary>
    public int Preamble(InputFile file) => file.Peek(1).IsEmpty ? 0 : Format.Preamble(file, file == _first);

    /// <summary>
    /// The size of all records if it can be told: from the files' sizes, or because the streams end within
    /// <paramref name="peekLimit"/> bytes. With a limit of 0, no compressed file is looked into.
    /// </summary>
    public long? Size(int peekLimit)
    {
        if (Format is IContainerFormat container)
        {
            return Store.Map(Files, file => file.Name, file => file.Source is { } source ? container.Sections(source.Path).Sum() : 0).Sum();
        }

        var (size, left) = (0L, peekLimit);
        foreach (var file in Files)
        {
            if ((peekLimit > 0 || file.Source?.Codec == Codec.None) && file.Seekable is { } content)
            {
                size += content.Size;
            }
            else
            {
                var peeked = file.Peek(left).Length;
                if (peeked == left)
                {
                    return null;
                }

                (size, left) = (size + peeked, left - peeked);
            }
        }

        return size;
    }

    /// <summary>From here on, an input's first growth may throw <see cref="InputGrewException"/>, unless there is a pipe.</summary>
    public void AllowStartOver()
    {
        ForEachGrowthCheck(Files.Any(file => file.IsPipe) ? [] : Files, check => check.AllowStartOver());
    }

    /// <summary>The same inputs up to the same sizes, with all their bytes under a checksum, so that they may go on growing.</summary>
    public InputSet Reopen()
    {
        ForEachGrowthCheck(Files, check => check.StartOver());
        return As(Format);
    }

    /// <summary>The same inputs from their start, in this format. Pipes must have been kept.</summary>
    public InputSet As(RecordFormat format) => new([.. Files.Select(file => file.Reopen())], (_, _) => format);

    /// <inheritdoc cref="InputFile.KeepIn"/>
    public void KeepPipes(PipeCopies copies, CancellationToken cancellation)
    {
        foreach (var file in Files)
        {
            file.KeepIn(copies, cancellation);
        }
    }

    /// <summary>Proves that what was read is each input as it was planned. A file that may not grow must be unchanged even now.</summary>
    public void Confirm() => Store.ForEach(Files, file => file.Name, file =>
    {
        if (file.Source?.Growth is { } growth)
        {
            growth.Confirm();
        }
        else
        {
            file.Source?.ThrowIfChanged();
        }
    });

    /// <summary>Warnings about inputs that were read, but are not proven whole or unchanged.</summary>
    public IEnumerable<string> Doubts() => Files.SelectMany(file => file.Doubts);

    /// <summary>The warning for a file that is named twice; null if none is, or if that is usual, as it is for lines.</summary>
    public string? RepeatWarning()
    {
        if (Files.Count == 1 || Format is Records.Lines.LineRecords)
        {
            return null;
        }

        var seen = new Dictionary<string, InputFile>();
        var again = Files.FirstOrDefault(file => file.Source is not null && !seen.TryAdd(Identity(file), file));
        return again is null ? null
            : seen[Identity(again)].Name is var first && first != again.Name
                ? $"{again.Name} is the same file as {first}, so its records are in the output twice; name it once"
                : $"{again.Name} is among the inputs twice, so its records are in the output twice; name it once";
    }

    public void Dispose()
    {
        foreach (var file in Files)
        {
            file.Dispose();
        }
    }

    private static string Identity(InputFile file) =>
        file.Status.Inode == 0 ? Store.FullPath(file.Path) : $"{file.Status.Device}:{file.Status.Inode}";

    private static void ForEachGrowthCheck(IReadOnlyList<InputFile> files, Action<GrowthCheck> act)
    {
        foreach (var file in files)
        {
            if (file.Source?.Growth is { } check)
            {
                act(check);
            }
        }
    }

    private static InputFile[] Find(
        IReadOnlyList<string> paths, object format, bool mayGrow, Decompression rule, Stream? standardInput, HiveOutput? output)
    {
        var isTable = format is IFolderFormat || TextFolders.Suits(format);
        string[] named = rule == Decompression.OfParts ? [output?.Path ?? ""]
            : isTable ? [.. Store.Map(paths, path => path != "-" && Store.IsFolder(path) ? path : null).OfType<string>()]
            : [];
        Dictionary<string, string> warnings = [];
        if (format is IFolderFormat folders)
        {
            // Such a format's files are containers. They are read from a footer, which growth would move.
            (paths, mayGrow) = (folders.Expand(paths, warnings), false);
        }
        else if (isTable)
        {
            paths = [.. paths.SelectMany(path => named.Contains(path) ? TextFolders.Expand(path, format, warnings) : [path])];
        }
        else if (paths.Any(Store.IsObject))
        {
            paths = [.. Store.Map(paths, ExpandPrefix).SelectMany(objects => objects)];
        }

        rule = rule == Decompression.ByHeader && format is BinaryFormat or BinaryRecords ? Decompression.ByName : rule;
        var growthBytes = mayGrow ? Math.Max(LeastGrowthBytes, GrowthBytes / Math.Max(1, paths.Count)) : 0;
        InputFile[] files = [.. Store.Map(paths.Count == 0 ? ["-"] : paths, path =>
        {
            var file = new InputFile(path, rule, growthBytes, standardInput);

            // Every input's head will be looked at, and here the requests for them run side by side.
            _ = file.Source is { IsObject: true, Codec: Codec.None } ? file.Peek(1) : default;
            return file;
        })];

        // Parquet has a check of its own, which knows whether a file holds the column itself.
        SortException? stray = null;
        var partitions = isTable && output is { } target ? HiveTable.Find(paths, named, target, out stray) : null;
        for (var i = 0; i < files.Length; i++)
        {
            files[i].Partition = stray is null || format is IFolderFormat ? partitions?[i] : throw stray;
            files[i].FolderWarnings = warnings.TryGetValue(files[i].Name, out var leftOut) ? [leftOut] : [];
        }

        if (rule != Decompression.OfParts && named.Length > 0)
        {
            files[0].FolderWarnings = [.. files[0].FolderWarnings, .. named.Select(PartsInput.Warning).OfType<string>()];
        }

        if (Array.Exists(files, file => file.IsPipe))
        {
            ForEachGrowthCheck(files, check => check.Widen(GrowthBytesWithPipe / (files.Length - 1)));
        }

        return files;
    }

    /// <summary>A prefix stands for its objects in every format, since no shell can expand it.</summary>
    private static List<string> ExpandPrefix(string path) => !Store.IsObject(path) || !Store.IsFolder(path) ? [path]
        : Store.FilesBelow(path).ToList() is [_, ..] objects ? objects
        : throw new SortException($"{path}: there is no object under this prefix; check its name");

    /// <summary>One writer may feed several pipes, and write to none until all are open.</summary>
    private void ConnectPipes()
    {
        HashSet<string> open = [];
        foreach (var file in Files)
        {
            if (file.IsPipe && !open.Add(Identity(file)))
            {
                // Two readers of one pipe would each get pieces of its records, so the first gets them all.
                file.Dispose();
            }

            file.Connect();
        }
    }

    private bool HasOnlyHeader(InputFile file) =>
        Format.InputsShareHeader && Preamble(file) is > 0 and var length && file.Peek(length + 1).Length == length;
}
