using System.CommandLine;
using System.Text;
using System.Text.Unicode;
using HistoSort.Platform;
using HistoSort.Storage.Output;
using HistoSort.Storage.Stores;

namespace HistoSort.Host.Flags;

/// <summary>What <c>sort</c> and <c>quantiles</c> share: the inputs, their order, the splitter search, and where the job runs.</summary>
internal sealed class JobFlags(Command command)
{
    private readonly Argument _files = command.AddOperands(
        "FILE", "The inputs; - or none is standard input. gzip, zstd, xz, bzip2, lz4, lzma, zip and .Z are decompressed");
    private readonly OrderFlags _order = new(command);
    private readonly Option _list = command.AddValue("--files0-from", null, "FILE", "Read the inputs' names from FILE, each ended by NUL");
    private readonly ResourceFlags _resources = new(command);
    private readonly Option _splitSize = command.AddValue(
        "--split-size", null, "SIZE", "Cut the input into splits of SIZE bytes (K, M and G work)");
    private readonly SearchFlags _search = new(command);
    private readonly ClusterFlags _cluster = new(command);

    public FileSortOptions Read(ParseResult parsed)
    {
        var inputs = ReadInputs(parsed);

        // The format is guessed from the inputs, so their folders must be whole before the job starts.
        Recovery.BeforeReading(inputs, CancellationToken.None);
        return new FileSortOptions
        {
            Inputs = inputs,
            Format = _order.Read(parsed, inputs) ?? new LineFormat(),
            Unique = _order.Unique(parsed),
            Parallelism = _resources.Parallelism(parsed),
            MemoryLimit = _resources.MemoryLimit(parsed),
            TempDirectories = _resources.TempDirectories(parsed),
            CompressTemp = _resources.CompressTemp(parsed),
            SplitSize = parsed.Text(_splitSize) is { } size ? ReadSplitSize(size) : null,
            Cluster = _cluster.Read(parsed),
            Partitioning = _search.Read(parsed),
        };
    }

    private static string[] ReadList(string list)
    {
        using var names = new MemoryStream();
        try
        {
            using var source = list == "-" ? DescriptorStream.StandardInput()
                : Store.IsObject(list) ? Store.Open(list)
                : File.OpenRead(list);
            source.CopyTo(names);
        }
        catch (Exception failure) when (IoError.Is(failure))
        {
            throw new SortException($"cannot read the list of files '{list}': {IoError.Reason(failure)}", failure);
        }

        var text = Utf8.IsValid(names.ToArray())
            ? Encoding.UTF8.GetString(names.ToArray())
            : throw new SortException($"{list}: a name in the list of files is not UTF-8; rename that file");
        var files = text.Length > 0
            ? (text[^1] == '\0' ? text[..^1] : text).Split('\0')
            : throw new SortException($"no input from '{list}': the list of files is empty");
        return Array.FindIndex(files, file => file is "" or "-") is >= 0 and var bad
            ? throw new SortException($"{list}:{bad + 1}: '{files[bad]}' is not allowed as a name in a list of files")
            : files;
    }

    private long ReadSplitSize(string text) =>
        Sizes.Bytes(text, _splitSize.Name) is > 0 and var size ? size : throw FlagValues.Invalid(_splitSize, text, "at least 1 byte");

    private string[] ReadInputs(ParseResult parsed) => (parsed.All(_files), parsed.Text(_list)) switch
    {
        ([], null) => ["-"],
        (var files, null) => files,
        ([], var list) => ReadList(list),
        ([var extra, ..], _) => throw new SortException($"extra operand '{extra}': file operands cannot be combined with --files0-from"),
    };
}
