namespace HistoSort.Storage.Stores;

/// <summary>
/// The first and last bytes of the objects that were read lately. A job looks at each input's header and footer several times, and a
/// request for every look would take longer than reading a small input. An entry is of one version, so it is never stale.
/// </summary>
internal sealed class EdgeCache
{
    public const int HeadBytes = 4 << 10;
    public const int TailBytes = 16 << 10;

    private const int MostBytes = 16 << 20;
    private const int EntryBytes = 512;

    private readonly Dictionary<(string Path, string Version, long Offset), byte[]> _edges = [];
    private int _bytes;

    public byte[] Get(string path, string version, long offset, Func<byte[]> fetch)
    {
        lock (_edges)
        {
            if (_edges.TryGetValue((path, version, offset), out var known))
            {
                return known;
            }
        }

        var edge = fetch();
        lock (_edges)
        {
            if ((_bytes += edge.Length + EntryBytes) > MostBytes)
            {
                _edges.Clear();
                _bytes = edge.Length + EntryBytes;
            }

            return _edges[(path, version, offset)] = edge;
        }
    }
}
