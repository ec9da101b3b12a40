using System.Globalization;
using Akka.Configuration;
using Xunit.Abstractions;
using Xunit.Sdk;

namespace HistoSort.Testing;

/// <summary>
/// The base of a test class whose sorts meet faults. Each test has its own seed, its own <see cref="Faults"/>,
/// and actor systems that end with it.
/// </summary>
public abstract class SortTestKit : Akka.TestKit.Xunit2.TestKit
{
    private const string SeedVariable = "HISTOSORT_SEED";

    private readonly List<SortCluster> _clusters = [];

    /// <param name="output">Takes the seed, and the log of <c>Sys</c>. xUnit shows both when the test fails.</param>
    /// <param name="config">Settings for <c>Sys</c> and for every node.</param>
    /// <param name="seed">A fixed seed. Without one it is the value of <c>HISTOSORT_SEED</c>, or else a new one for each test.</param>
    protected SortTestKit(ITestOutputHelper? output = null, Config? config = null, int? seed = null)
        : base(FaultyMailbox.AsDefault.WithFallback(config ?? Config.Empty), output: output)
    {
        Seed = seed ?? SeedFromEnvironment() ?? Random.Shared.Next();
        (NodeConfig, Faults) = (config ?? Config.Empty, new Faults(Seed));
        FaultyMailbox.Attach(Sys, Faults);
        output?.WriteLine(SeedLine);
    }

    /// <summary>Decides which messages meet a fault. Draw the test's records from it too.</summary>
    public int Seed { get; }

    /// <summary>The faults of this test, in <c>Sys</c> and in its clusters.</summary>
    public Faults Faults { get; }

    /// <summary>The sorter of <c>Sys</c>, for jobs in one process.</summary>
    public Sorter Sorter => Sorter.For(Sys);

    private Config NodeConfig { get; }

    private string SeedLine => $"The seed is {Seed}; set {SeedVariable}={Seed} to use it again.";

    /// <summary>Starts an Akka.Cluster of this many nodes on loopback, each with a sorter, and waits until all are up.</summary>
    public async Task<SortCluster> StartClusterAsync(int nodes)
    {
        ArgumentOutOfRangeException.ThrowIfLessThan(nodes, 1);
        var cluster = new SortCluster(Faults, SeedLine);
        _clusters.Add(cluster);
        await cluster.StartAsync(nodes, NodeConfig).ConfigureAwait(false);
        return cluster;
    }

    /// <summary>Asserts that the parts are sorted, balanced and complete, and that every fault that was planned has happened.</summary>
    /// <param name="records">The job's input, in any order. Records are compared by their fields, so they need no <c>Equals</c>.</param>
    /// <param name="parts">The job's output.</param>
    /// <param name="order">The job's order.</param>
    /// <param name="epsilon">The job's <see cref="PartitionOptions.Epsilon"/>. Infinity allows parts of any sizes.</param>
    public void AssertParts<T>(
        IEnumerable<T> records, IReadOnlyList<IReadOnlyList<T>> parts, IComparer<T>? order = null, double epsilon = 0)
    {
        ArgumentNullException.ThrowIfNull(records);
        ArgumentNullException.ThrowIfNull(parts);
        ArgumentOutOfRangeException.ThrowIfNegative(epsilon);
        order ??= Ordering<T>.Default;
        if ((PartChecks.Unsorted(parts, order) ?? PartChecks.Incomplete(records, parts, order) ?? PartChecks.Unbalanced(parts, epsilon)
            ?? Faults.Missed) is { } failure)
        {
            throw new XunitException($"{failure} {SeedLine}");
        }
    }

    /// <inheritdoc/>
    protected override void Dispose(bool disposing)
    {
        if (disposing)
        {
            _clusters.ForEach(cluster => cluster.Stop());
        }

        base.Dispose(disposing);
    }

    private static int? SeedFromEnvironment() =>
        Environment.GetEnvironmentVariable(SeedVariable) is not { Length: > 0 } text ? null
        : int.TryParse(text, CultureInfo.InvariantCulture, out var seed) ? seed
        : throw new InvalidOperationException($"{SeedVariable} must be a whole number, not '{text}'.");
}
