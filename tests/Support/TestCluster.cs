using System.Collections.Concurrent;
using HistoSort.Actors.Worker;
using HistoSort.Clustering;
using HistoSort.Sorting.Memory;

namespace HistoSort.Tests;

/// <summary>A seed and nodes in this process, each its own actor system, talking over real TCP on loopback.</summary>
internal sealed class TestCluster : IAsyncDisposable
{
    /// <summary>Members join at once, and nothing times out, so a slow machine changes no result.</summary>
    public const string Patient = """
        histosort.cluster {
          poll = 200ms
          reach-timeout = 90s
          nodes-timeout = 90s
          leave-timeout = 1ms
          exchange.give-up = 90s
          direct.handshake-timeout = 90s
          job { patience = 90s, node-timeout = 90s, lease = 90s, close-timeout = 90s }
        }
        akka.remote.startup-timeout = 90s
        akka.actor.creation-timeout = 90s
        akka.cluster { gossip-interval = 200ms, leader-actions-interval = 100ms, failure-detector.acceptable-heartbeat-pause = 90s }
        """;

    private static readonly Lazy<Task<TestCluster>> s_shared = new(() => Task.Run(() => StartAsync(3)));

    private readonly TempFolder _folder = new();
    private readonly ConcurrentQueue<ClusterMember> _members = new();

    static TestCluster()
    {
        // Other tests block the pool's threads, which the actor systems need.
        ThreadPool.GetMinThreads(out var workers, out var ports);
        ThreadPool.SetMinThreads(Math.Max(workers, 32), ports);
    }

    /// <summary>An empty cluster. Every process in it loads <paramref name="hocon"/> over <see cref="Patient"/>.</summary>
    public TestCluster(string hocon = "", TlsFiles? tls = null) =>
        Options = new ClusterOptions { Contacts = [], ConfigFile = _folder.Write("test.conf", $"{Patient}\n{hocon}"), Tls = tls };

    /// <summary>Three nodes for every test that only wants to run jobs. They live as long as the test run.</summary>
    public static Task<TestCluster> Shared => s_shared.Value;

    /// <summary>
    /// Reaches the cluster and waits for the nodes that it started with. Their data root holds every <see cref="TempFolder"/>.
    /// </summary>
    public ClusterOptions Options { get; private set; }

    /// <summary>The same as flags for <c>histosort</c>.</summary>
    public string[] Flags => ["--cluster", Options.Contacts[0], "--min-nodes", $"{Options.MinNodes}", "--config", Options.ConfigFile!];

    /// <summary>In the order of their start.</summary>
    public ClusterMember[] Members => [.. _members];

    public ConcurrentQueue<string> Log { get; } = new();

    public static async Task<TestCluster> StartAsync(int nodes, string hocon = "", TlsFiles? tls = null, long memory = 256 << 20)
    {
        var cluster = new TestCluster(hocon, tls);
        await cluster.AddSeedAsync();
        await Task.WhenAll(Enumerable.Range(0, nodes).Select(_ => cluster.AddNodeAsync(memory: new MemoryBudget(memory))));
        cluster.Options = cluster.Options with { MinNodes = nodes };
        return cluster;
    }

    /// <summary>Starts a seed that knows of the earlier ones, and waits until it is up.</summary>
    public async Task<ClusterMember> AddSeedAsync(Binding? binding = null)
    {
        var seed = await UpAsync(ClusterMember.StartAsync(Options, binding ?? new Binding { Port = 0 }, null, Log.Enqueue));
        Options = Options with { Contacts = [.. Options.Contacts.Union([seed.Address.ToString()])] };
        return seed;
    }

    public Task<ClusterMember> AddNodeAsync(
        Binding? binding = null,
        MemoryBudget? memory = null,
        string? dataRoot = null,
        ClusterOptions? options = null,
        string? spill = null,
        string[]? moreRoots = null) =>
        UpAsync(ClusterMember.StartAsync(
            options ?? Options,
            binding ?? new Binding(),
            NodeSettings.ForFiles(
                [dataRoot ?? Path.GetTempPath(), .. moreRoots ?? []],
                2,
                memory ?? new MemoryBudget(256 << 20),
                spill is null ? [] : [spill]),
            Log.Enqueue));

    public async ValueTask DisposeAsync()
    {
        await Task.WhenAll(_members.Select(member => member.DisposeAsync().AsTask()));
        _folder.Dispose();
    }

    private async Task<ClusterMember> UpAsync(Task<ClusterMember> starting)
    {
        var member = await starting;
        _members.Enqueue(member);
        await member.Up.WaitAsync(TimeSpan.FromSeconds(90));
        return member;
    }
}
