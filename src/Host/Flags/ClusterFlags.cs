using System.CommandLine;

namespace HistoSort.Host.Flags;

/// <summary><c>--cluster</c> and the flags that go with it.</summary>
internal sealed class ClusterFlags
{
    private readonly Option _cluster;
    private readonly Option _minNodes;
    private readonly Option _sharedFiles;
    private readonly NetworkFlags _network;

    public ClusterFlags(Command command)
    {
        _cluster = command.AddList("--cluster", null, "HOST:PORT", "Run on the cluster of this seed or node; several may be given");
        _minNodes = command.AddValue("--min-nodes", null, "N", "Wait until the cluster has N nodes");
        _sharedFiles = command.AddSwitch("--shared-files", null, "Let the nodes read and write the paths themselves");
        _network = new NetworkFlags(command, _cluster);
    }

    /// <summary>The cluster that the flags name, or null for a local job.</summary>
    public ClusterOptions? Read(ParseResult parsed)
    {
        if (parsed.Has(_cluster))
        {
            return _network.Read(parsed) with
            {
                MinNodes = parsed.Integer(_minNodes, least: 1) ?? 1,
                SharedFiles = parsed.Has(_sharedFiles),
            };
        }

        return Array.Find([_minNodes, _sharedFiles, .. _network.Options], parsed.Has) is { } stray
            ? throw new SortException($"{stray.Name} is for jobs on a cluster; give --cluster HOST:PORT too")
            : null;
    }
}
