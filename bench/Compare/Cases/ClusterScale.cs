using HistoSort.Compare.Measuring;
using static HistoSort.Compare.Cases.Target;

namespace HistoSort.Compare.Cases;

/// <summary>What a job costs on many nodes, and what it loses to a sick one.</summary>
internal static class ClusterScale
{
    private const string Few = "2 nodes", Many = "24 nodes", Clean = "clean";
    private const string Killed = "a node is killed", Frozen = "a node is frozen";
    private const string Slow = "a node is ten times slower", Slowed = "a node becomes ten times slower";

    public static IEnumerable<Case> All(Input input)
    {
        Contender On(string name, OwnCluster cluster, params string[] flags) => new(name, input, trial =>
        [
            trial.BenchFolder.HistoSort, "sort", "-o", trial.Output, "--cluster", trial.Seed, "--min-nodes", $"{cluster.Nodes}",
            "--shared-files", "--report", OwnCluster.ReportPath(trial), .. flags, trial.Input,
        ])
        {
            OwnCluster = cluster,
        };

        Contender InParts(string name, int nodes) => On(name, new OwnCluster(nodes, Processors: 1), "--parts", "256") with
        {
            Verify = trial => [trial.BenchFolder.HistoSort, "verify", trial.Output, "--against", trial.Input],
        };

        Contender With(string name, NodeFault? fault) => On(name, new OwnCluster(3, Processors: 2, fault)) with { Digest = Digests.Bytes };

        static Target Idle(string name) => new($"an idle member's share of a core, {name}", all => 100 * all[name].IdleShare, 1.5, "%");

        static Target Lost(string name, double most) =>
            new($"time lost when {name}", all => all[name].Seconds - all[Clean].Seconds, most, " s");

        yield return new(
            "cluster-scale",
            "256 exact parts of 1 GB, on nodes of one processor",
            [InParts(Few, 2), InParts(Many, 24)],
            [CpuWithin(Many, Few, 2.5), new("rounds", all => all.Values.Max(measure => measure.Rounds), 4, ""), Idle(Few), Idle(Many)]);
        yield return new(
            "cluster-faults",
            "1 GB on three nodes",
            [
                With(Clean, null), With(Killed, NodeFault.Killed), With(Frozen, NodeFault.Frozen), With(Slow, NodeFault.Slow),
                With(Slowed, NodeFault.Slowed),
            ],
            [Lost(Killed, 3), Lost(Frozen, 5), TimeWithin(Slow, Clean, 2), TimeWithin(Slowed, Clean, 2)]);
    }
}
