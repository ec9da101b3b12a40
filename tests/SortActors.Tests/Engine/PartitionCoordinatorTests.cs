using Akka.Actor;
using Akka.TestKit;
using Akka.TestKit.Xunit2;
using HistoSort.Actors.Driver;
using HistoSort.Actors.Protocol;
using HistoSort.Partitioning;
using HistoSort.Pipeline.Queries;
using HistoSort.Pipeline.Steps;
using HistoSort.Sorting.Runs;

namespace HistoSort.Tests.Engine;

/// <summary>The real coordinator, with two probes in the nodes' place that answer from real shards.</summary>
public sealed class PartitionCoordinatorTests : TestKit
{
    private const int Records = 2000;

    private static readonly Guid s_job = Guid.NewGuid();

    private readonly (TestProbe Probe, Shard Shard)[] _nodes;
    private readonly IActorRef _coordinator;
    private readonly ISplitterSearch<Sample> _search;
    private readonly HistogramPartitioning _query;

    public PartitionCoordinatorTests()
        : base("akka.test.single-expect-default = 30s")
    {
        var random = new Random(7);
        var workload = new IntWorkload([[.. Enumerable.Range(0, 1500).Select(_ => random.Next(9))], [.. Enumerable.Repeat(4, 500)]]);
        _nodes = [(CreateTestProbe(), new Shard()), (CreateTestProbe(), new Shard())];
        for (var i = 0; i < _nodes.Length; i++)
        {
            var runs = new List<Run>();
            workload.Sort(IntWorkload.Split(i), runs, new WorkContext());
            runs.ForEach(_nodes[i].Shard.Add);
        }

        var options = new PartitionOptions { Strategy = PartitionStrategy.Hss };
        _search = SplitterSearch.ForParts<Sample>(new Rank(Records, 0), 4, options, new SearchCosts(2, 2, false, false, 1000));
        _query = new HistogramPartitioning(_search, workload, seed: 1);
        _coordinator = Sys.ActorOf(PartitionCoordinator.Props(s_job, workload, new PayloadStore(null)));
        StartQuery(attempt: 0);
    }

    [Fact]
    public void Rounds_of_scatter_and_gather_find_exact_splitters_among_equal_keys()
    {
        AnswerToTheEnd((_, _) => { });

        Assert.True(_search.Rounds.Count > 1);
    }

    [Fact]
    public void Replies_from_earlier_rounds_and_second_copies_change_nothing()
    {
        var sent = new List<ShardsAnswered>();

        AnswerToTheEnd((_, reply) =>
        {
            sent.Add(reply);
            sent.ForEach(_coordinator.Tell);
        });
    }

    [Fact]
    public void A_reply_from_before_a_loss_is_not_counted_after_it()
    {
        var asked = _nodes.Select(node => node.Probe.ExpectMsg<AskShards>()).ToArray();
        _coordinator.Tell(new Suspend());
        StartQuery(attempt: 1);

        // Were these counted, their samples would be keys that no run has.
        var forged = new Answer(Records / 2, [new Drawn(0, new Sample(-5, new(0, 0), 1400))], []);
        for (var i = 0; i < _nodes.Length; i++)
        {
            _coordinator.Tell(new ShardsAnswered(s_job, asked[i].Request, _nodes[i].Probe.Ref, new LocalPayload(forged)));
        }

        AnswerToTheEnd((ask, _) =>
        {
            Assert.Equal(1, ask.Attempt);
            Assert.DoesNotContain((QuestionOf(ask) as RankProbes)?.Probes ?? [], probe => (int)probe.Key < 0);
        });
    }

    [Fact]
    public void A_reminder_goes_only_to_the_node_that_has_not_answered()
    {
        var asked = _nodes.Select(node => node.Probe.ExpectMsg<AskShards>()).ToArray();
        _coordinator.Tell(Reply(0, asked[0]));

        _coordinator.Tell(new Remind());

        Assert.Equal(asked[1], _nodes[1].Probe.ExpectMsg<AskShards>());
        _coordinator.Tell(Reply(1, asked[1]));
        Assert.True(_nodes[0].Probe.ExpectMsg<AskShards>().Request > asked[0].Request);
    }

    [Fact]
    public void A_round_that_misses_records_is_asked_again_after_the_rebuild()
    {
        var asked = _nodes.Select(node => node.Probe.ExpectMsg<AskShards>()).ToArray();
        _coordinator.Tell(Reply(0, asked[0]));
        _coordinator.Tell(new ShardsAnswered(s_job, asked[1].Request, _nodes[1].Probe.Ref, new LocalPayload(new Answer(0, [], []))));

        _coordinator.Tell(new Suspend());
        StartQuery(attempt: 1);

        Assert.Same(QuestionOf(asked[0]), QuestionOf(_nodes[0].Probe.ExpectMsg<AskShards>()));
    }

    private static Question QuestionOf(AskShards ask) => ((ShardRequest)((LocalPayload)ask.Question).Content).Question;

    private void StartQuery(int attempt) =>
        _coordinator.Tell(new RunQuery(_query, attempt, [.. _nodes.Select(node => node.Probe.Ref)], Records, []));

    private ShardsAnswered Reply(int node, AskShards ask) => new(
        s_job, ask.Request, _nodes[node].Probe.Ref, new LocalPayload(_nodes[node].Shard.Ask(QuestionOf(ask), ask.Attempt, default)));

    private void AnswerToTheEnd(Action<AskShards, ShardsAnswered> afterEach)
    {
        // The end goes to the first node's probe too, so that one wait serves for both.
        _coordinator.Tell(new Suspend());
        _coordinator.Tell(new RunQuery(_query, 1, [.. _nodes.Select(node => node.Probe.Ref)], Records, []), _nodes[0].Probe.Ref);
        while (_nodes[0].Probe.ExpectMsg<object>() is var message and not QueryEnded)
        {
            AskShards[] asked = [(AskShards)message, _nodes[1].Probe.ExpectMsg<AskShards>()];
            for (var i = 0; i < asked.Length; i++)
            {
                var reply = Reply(i, asked[i]);
                _coordinator.Tell(reply);
                afterEach(asked[i], reply);
            }
        }

        Assert.Equal([500, 1000, 1500], _search.Splitters.Select(splitter => splitter.Rank.Records));
    }
}
