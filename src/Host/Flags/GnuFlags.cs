using System.CommandLine;

namespace HistoSort.Host.Flags;

/// <summary>The flags of GNU sort that only tune or explain its work.</summary>
internal sealed class GnuFlags(Command command)
{
    private readonly Option _debug = command.AddSwitch("--debug", null, "Underline the bytes of each line that are compared");
    private readonly Option _batchSize = command.AddValue(
        "--batch-size", null, "N", "Accepted; the memory cap decides how runs are merged");
    private readonly Option _compress = command.AddList("--compress-program", null, "PROGRAM", "As --compress-temp; no program is run");

    public bool Debug(ParseResult parsed) => parsed.Has(_debug);

    public bool CompressTemp(ParseResult parsed) => parsed.Has(_compress);

    /// <summary>Refuses the values that GNU sort refuses.</summary>
    public void Validate(ParseResult parsed)
    {
        _ = parsed.Integer(_batchSize, least: 2);
        _ = parsed.Text(_compress);
    }
}
