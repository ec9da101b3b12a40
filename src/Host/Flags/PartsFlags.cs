using System.CommandLine;

namespace HistoSort.Host.Flags;

/// <summary><c>--parts</c> and the flags that go with it, and <c>--sync</c>.</summary>
internal sealed class PartsFlags(Command command)
{
    private readonly Option _parts = command.AddValue("--parts", null, "P", "Write P balanced parts and a manifest into the folder -o");
    private readonly Option _size = command.AddValue(
        "--part-size", null, "SIZE", "Write even parts of about SIZE bytes as stored, in place of --parts (K, M and G work)");
    private readonly Option _balance = command.AddValue(
        "--balance", null, "records|bytes", "What the parts have equal amounts of (default records)");
    private readonly Option _keepKeys = command.AddSwitch("--keep-keys", null, "Never split a key between parts, at the cost of balance");
    private readonly Option _overwrite = command.AddSwitch("--overwrite", null, "Replace the parts in a folder that is not empty");
    private readonly Option _sync = command.AddSwitch("--sync", null, "Flush the output to its storage, so that it survives a power cut");

    public FileSortOptions Apply(ParseResult parsed, FileSortOptions options) => options with
    {
        Parts = parsed.Integer(_parts, least: 1),
        PartSize = parsed.Text(_size) is { } size ? Sizes.Bytes(size, _size.Name) : null,
        Overwrite = parsed.Has(_overwrite),
        Sync = parsed.Has(_sync),
        Partitioning = options.Partitioning with
        {
            Balance = parsed.Choice(_balance, "records, bytes", Balance.Records),
            KeepKeys = parsed.Has(_keepKeys),
        },
    };
}
