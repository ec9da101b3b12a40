using System.Collections.Concurrent;
using Akka.Actor;
using HistoSort.Actors.Protocol;
using HistoSort.Tests.Files;

namespace HistoSort.Tests.Engine;

/// <summary>Jobs on more nodes than the coordinator talks to.</summary>
public sealed class TreeTests : FaultySystem
{
    private const int Nodes = 40;

    private static readonly KeyedLines s_input = new(seed: 4, count: 400);

    [Theory, InlineData(0), InlineData(3000)]
    public async Task No_actor_hears_from_more_than_its_children_in_a_round(int padding)
    {
        // Long keys make questions and answers too large for a message.
        var (heard, forwarded) = (new ConcurrentDictionary<(long, IActorRef Parent, IActorRef Child), bool>(), false);
        Faults.Interceptor = (receiver, message, deliver) =>
        {
            if (message is ShardsAnswered answered)
            {
                heard[(answered.Request, receiver, answered.Node)] = true;
            }

            forwarded |= message is AskShards { Question: HeldPayload held } ask && held.Request == 2 * ask.Request;
            deliver();
        };

        await AssertSorts(padding);

        Assert.Equal(Gather.MostChildren, heard.Keys.CountBy(one => (one.Item1, one.Parent)).Max(parent => parent.Value));
        Assert.Equal(Nodes, heard.Keys.DistinctBy(one => one.Child).Count());
        Assert.Equal(padding > 0, forwarded);
    }

    [Theory, InlineData(1), InlineData(40)]
    public async Task A_round_survives_the_loss_of_an_inner_node(int nth)
    {
        var stopped = false;
        Faults.Interceptor = Faults.At(
            (receiver, message) => message is AskShards { Below.Length: > 0 }
                && receiver.Path.Name.StartsWith("job-", StringComparison.Ordinal),
            nth,
            host =>
            {
                stopped = true;
                Sys.Stop(host);
            });

        await AssertSorts();

        Assert.True(stopped);
    }

    [Fact]
    public async Task A_round_finds_another_tree_where_a_node_cannot_reach_its_parent()
    {
        var (cut, lost) = (default((IActorRef, IActorRef)?), 0);
        Faults.Interceptor = (receiver, message, deliver) =>
        {
            lock (Faults)
            {
                if (message is ShardsAnswered answered && receiver.Path.Name != "coordinator"
                    && (cut ??= (answered.Node, receiver)).Equals((answered.Node, receiver)))
                {
                    lost++;
                    return;
                }
            }

            deliver();
        };

        var report = await AssertSorts();

        Assert.Equal((true, 0), (lost > 0, report.RecoveredSplits));
    }

    private async Task<SortReport> AssertSorts(int padding = 0)
    {
        string Padded(IEnumerable<string> lines) => string.Concat(lines.Select(line => new string('k', padding) + line));
        var options = Options(s_input, Placement.SharedFiles, 3);
        File.WriteAllText(options.Inputs[0], Padded(s_input.Lines));

        var report = await Sort(
            options with { SplitSize = new FileInfo(options.Inputs[0]).Length / 90 },
            StartNodes(count: Nodes),
            settings => settings with { Heartbeat = TimeSpan.FromMilliseconds(30) });

        Assert.Equal(Padded(s_input.Sorted()), string.Concat(KeyedLines.Read(options.Output!)));
        return report;
    }
}
