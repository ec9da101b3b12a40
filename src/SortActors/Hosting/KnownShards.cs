using HistoSort.Clustering;
using HistoSort.Platform;

namespace HistoSort.Hosting;

/// <summary>
/// All that this node has heard of the shards under each registered name. Facts are only ever added, in a log that peers read in pages.
/// Any thread may call it.
/// </summary>
internal sealed class KnownShards
{
    // A host that makes up new names for ever must not make this grow for ever. The oldest facts go first.
    private const int MostFacts = 200_000;

    // A page is full at this size, and with one more fact of the longest names still fits a message.
    private const int PageBytes = 16 << 10;

    private readonly Lock _gate = new();
    private readonly Queue<Fact> _log = new();
    private readonly Dictionary<string, HashSet<Fact>> _byName = [];
    private readonly HashSet<Fact> _forgotten = [];
    private long _dropped;

    private enum Kind : byte
    {
        /// <summary>A shard with this name exists.</summary>
        Shard,

        /// <summary>The node at this address has registered shards whose names show only when a job enumerates them.</summary>
        UnlistedNode,

        /// <summary>A job has seen the shards of the node at this address.</summary>
        ListedNode,
    }

    /// <summary>Takes a node's registration. <paramref name="shards"/> is null if their names are not known yet.</summary>
    public void AddRegistration(string name, string node, IEnumerable<string>? shards) =>
        Add(shards?.Select(shard => new Fact(name, Kind.Shard, shard)) ?? [new Fact(name, Kind.UnlistedNode, node)], firstHand: true);

    /// <summary>Takes what a job found, and returns a warning for what is known under the name and is not among it.</summary>
    public IEnumerable<string> AddJob(string name, IEnumerable<string> nodes, IEnumerable<string> shards)
    {
        const int Named = 10;
        HashSet<Fact> found =
            [.. nodes.Select(node => new Fact(name, Kind.ListedNode, node)), .. shards.Select(shard => new Fact(name, Kind.Shard, shard))];
        Add(found, firstHand: true);
        lock (_gate)
        {
            var known = _byName.GetValueOrDefault(name) ?? [];
            var absent = known.Except(found).Except(_forgotten)
                .OrderBy(fact => fact.Subject, StringComparer.Ordinal).ToLookup(fact => fact.Kind);
            string[] missing = [.. absent[Kind.Shard].Select(fact => $"'{fact.Subject}'")];
            var listed = string.Join(", ", missing.Take(Named)) + (missing.Length > Named ? $" and {missing.Length - Named} more" : "");
            var cure = "Wait for its node with SortInput.ExpectedShards, or call Sorter.ForgetShards if it is gone for good";
            return
            [
                .. missing.Length == 0
                    ? []
                    : new[] { $"'{name}' is missing {(missing.Length == 1 ? "shard" : "shards")} {listed}. {cure}" },
                .. absent[Kind.UnlistedNode].Where(fact => !known.Contains(fact with { Kind = Kind.ListedNode }))
                    .Select(fact => $"'{name}' is missing what node {fact.Subject} registered, since that node is not in the job. {cure}"),
            ];
        }
    }

    /// <summary>No longer misses what is known under a name now, until it is seen again.</summary>
    public void Forget(string name)
    {
        lock (_gate)
        {
            _forgotten.UnionWith(_byName.GetValueOrDefault(name) ?? []);
        }
    }

    public KnownShardsPage Page(long from)
    {
        lock (_gate)
        {
            var (bytes, next) = (new MemoryStream(), Math.Max(from, _dropped));
            var writer = new BinaryWriter(bytes);
            foreach (var fact in _log.Skip((int)(next - _dropped)).TakeWhile(_ => bytes.Length < PageBytes))
            {
                writer.Write(fact.Name);
                writer.Write((byte)fact.Kind);
                writer.Write(fact.Subject);
                next++;
            }

            return new KnownShardsPage(bytes.ToArray(), next, HasMore: next < _dropped + _log.Count);
        }
    }

    public void Add(KnownShardsPage page)
    {
        var (reader, facts) = (BinaryIo.Reader(page.Facts), new List<Fact>());
        while (reader.BaseStream.Position < page.Facts.Length)
        {
            facts.Add(new Fact(reader.ReadString(), (Kind)reader.ReadByte(), reader.ReadString()));
        }

        Add(facts, firstHand: false);
    }

    private void Add(IEnumerable<Fact> facts, bool firstHand)
    {
        lock (_gate)
        {
            foreach (var fact in facts)
            {
                _forgotten.ExceptWith(firstHand ? [fact] : []);
                if ((_byName.TryGetValue(fact.Name, out var known) ? known : _byName[fact.Name] = []).Add(fact))
                {
                    _log.Enqueue(fact);
                }
            }

            for (; _log.Count > MostFacts; _dropped++)
            {
                var oldest = _log.Dequeue();
                _forgotten.Remove(oldest);
                if (_byName[oldest.Name].Remove(oldest) && _byName[oldest.Name].Count == 0)
                {
                    _byName.Remove(oldest.Name);
                }
            }
        }
    }

    private sealed record Fact(string Name, Kind Kind, string Subject);
}
