using System.CommandLine;

namespace HistoSort.Host.Flags;

/// <summary>The cores, memory and temporary space that a command may use.</summary>
internal sealed class ResourceFlags(Command command)
{
    private readonly Option _parallel = command.AddValue("--parallel", null, "N", "Use N processors (default: one for each core)");
    private readonly Option _memory = command.AddList(
        "--buffer-size", "-S", "SIZE", "Cap memory at SIZE, in K (the default unit), b, M, G, T or %");
    private readonly Option _temp = command.AddList(
        "--temporary-directory", "-T", "DIR", "Spill into DIR, not $TMPDIR or /tmp; may be repeated");
    private readonly Option _compress = command.AddSwitch("--compress-temp", null, "Compress what spills, which trades CPU time for disk");

    public int? Parallelism(ParseResult parsed) => parsed.Integer(_parallel, least: 1);

    /// <summary>The largest size given, as in GNU sort.</summary>
    public long? MemoryLimit(ParseResult parsed)
    {
        long? limit = null;
        foreach (var size in parsed.All(_memory))
        {
            limit = Math.Max(limit ?? 0, Sizes.Memory(size, "-S"));
        }

        return limit;
    }

    public IReadOnlyList<string> TempDirectories(ParseResult parsed) => parsed.All(_temp);

    public bool CompressTemp(ParseResult parsed) => parsed.Has(_compress);
}
