using Akka.Actor;
using Akka.TestKit.Xunit2;
using HistoSort.Actors.Protocol;
using HistoSort.Actors.Worker;
using HistoSort.Partitioning;
using HistoSort.Pipeline.Queries;
using HistoSort.Pipeline.Steps;
using HistoSort.Sorting.Runs;

namespace HistoSort.Tests.Engine;

public sealed class ProcessorActorTests : TestKit
{
    private static readonly Guid s_job = Guid.NewGuid();

    private readonly IntWorkload _workload = new([[5, 1, 3, 3], [3, 9, 0]]);
    private readonly IActorRef _processor;

    public ProcessorActorTests()
        : base("akka.test.single-expect-default = 30s") =>
        _processor = Sys.ActorOf(ProcessorActor.Props(new HostedJob(s_job, null, null) { Workload = _workload }));

    [Fact]
    public void A_split_that_is_asked_for_twice_is_built_once()
    {
        Assert.Equal(4, Build(0).Total.Records);
        Assert.Equal(4, Build(0).Total.Records);

        Assert.Equal(1, _workload.Builds);
        Assert.Equal(4, Ask(new RankProbes([])).Covered);
    }

    [Fact]
    public void A_cancelled_split_leaves_no_runs_whether_its_command_came_before_the_cancel_or_after()
    {
        Build(0);
        _processor.Tell(new CancelTask(s_job, 0));
        _processor.Tell(new CancelTask(s_job, 1));
        ReceiveN(2);
        _processor.Tell(new SortSplit(s_job, 1, 0, IntWorkload.Split(1)));

        Assert.Equal(1, ExpectMsg<TaskCancelled>().Id);
        Assert.Equal(0, Ask(new RankProbes([])).Covered);
    }

    [Fact]
    public void Equal_keys_rank_by_split_and_then_by_index()
    {
        Build(1);
        Build(0);

        var threes = new Sample[] { new(3, new RunId(0, 0), 1), new(3, new RunId(0, 0), 2), new(3, new RunId(1, 0), 1) };

        Assert.Equal([2, 3, 4], Ask(new RankProbes(threes)).Ranks.Select(rank => rank.Records));
    }

    [Fact]
    public void Samples_lie_strictly_inside_the_open_interval()
    {
        Build(0);
        Build(1);
        var lower = new Bound<Sample>(true, new Sample(3, new RunId(0, 0), 1), new Rank(2, 0));
        var upper = new Bound<Sample>(true, new Sample(9, new RunId(1, 0), 2), new Rank(6, 0));

        var drawn = Ask(new DrawSamples(0, 0, new SamplePlan<Sample>([new(lower, upper, 1)], false))).Samples;

        Assert.Equal(
            [new Sample(3, new RunId(0, 0), 2), new(5, new RunId(0, 0), 3), new(3, new RunId(1, 0), 1)], drawn.Select(one => one.Sample));
    }

    [Fact]
    public void A_merge_of_an_earlier_attempt_is_ignored()
    {
        Build(0);
        Ask(new CutRuns([]), attempt: 2);
        var piece = new Piece(0, 0, default, new Rank(4, 0));

        _processor.Tell(new MergePiece(s_job, 11, 1, piece));
        _processor.Tell(new MergePiece(s_job, 12, 2, piece with { Attempt = 1 }));

        Assert.Equal(12, ExpectMsg<PieceMerged>().Id);
        Assert.Equal([1, 3, 3, 5], Assert.Single(_workload.Merged));
    }

    [Fact]
    public void A_piece_whose_slices_fall_short_is_not_merged()
    {
        Build(0);
        Ask(new CutRuns([]));

        _processor.Tell(new MergePiece(s_job, 11, 0, new Piece(0, 0, default, new Rank(7, 0))));

        ExpectMsg<WorkInterrupted>();
        Assert.Empty(_workload.Merged);
    }

    [Fact]
    public void Work_runs_off_the_thread_pool()
    {
        Build(0);

        Assert.False(_workload.UsedThePool);
    }

    private SplitResult Build(int split)
    {
        _processor.Tell(new SortSplit(s_job, split, 0, IntWorkload.Split(split)));
        return ExpectMsg<SplitSorted>().Result;
    }

    private Answer Ask(Question question, int attempt = 0)
    {
        _processor.Tell(new AskShard(attempt, 1, question));
        return ExpectMsg<ShardAnswered>().Answer!;
    }
}
