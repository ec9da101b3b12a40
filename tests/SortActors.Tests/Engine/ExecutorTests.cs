using Akka.Actor;
using HistoSort.Hosting;
using HistoSort.Partitioning;
using HistoSort.Pipeline.Objects;
using HistoSort.Pipeline.Queries;
using HistoSort.Pipeline.Steps;
using HistoSort.Sorting.Runs;
using HistoSort.Tests.Library;

namespace HistoSort.Tests.Engine;

/// <summary>Both executors run the same steps, so they give the same results and make the same checks.</summary>
public sealed class ExecutorTests
{
    [Fact]
    public async Task Both_find_the_same_parts_quantiles_and_ranks_as_a_plain_sort()
    {
        for (var seed = 0; seed < 20; seed++)
        {
            var random = new Random(seed);
            var (rows, parts) = (Row.Random(random.Next(1, 2000), random.Next(1, 300), seed), random.Next(1, 40));
            var sorted = Row.Sorted(rows);
            foreach (var inline in new[] { true, false })
            {
                var input = Guest.As(Held.EncodedByKey, SortInput.From(rows)) with { SplitSize = 100 };
                await using var shards = await Sorter.Shared.Objects.LoadHereAsync(input, new(new(), null, null), inline, default);

                Assert.Equal(
                    Enumerable.Range(0, parts).Select(j => sorted[(j * sorted.Length / parts)..((j + 1) * sorted.Length / parts)]),
                    await shards.ToPartsAsync(parts));
                Assert.Equal(sorted[sorted.Length / 2], await shards.RecordAtAsync(sorted.Length / 2));
                Assert.Equal(sorted, await shards.ToArrayAsync());
            }
        }
    }

    [Theory]
    [InlineData(Held.EncodedByKey, 1, 0), InlineData(Held.EncodedByKey, 0, 1), InlineData(Held.EncodedByKey, 0, -1)]
    [InlineData(Held.EncodedByComparer, 1, 0), InlineData(Held.EncodedByComparer, 0, 1), InlineData(Held.EncodedByComparer, 0, -1)]
    public void A_merge_of_objects_that_misses_a_record_or_a_byte_of_its_piece_is_refused(Held held, int records, int bytes)
    {
        using var plan = LocalObjectPlan<Row>.Create(
            Guest.As(held, SortInput.From(Row.Random(50, 9))), JobRunner.Shared.Storage, 1, new(), default);
        using var workload = plan.CreateWorkload();
        using var processor = new Processor(workload);
        var total = processor.Sort(plan.NextSplit(default)!.Split, default).Total;
        processor.Shard.Ask(new CutRuns([]), 0, default);
        plan.Output = new ObjectOutput<Row>(plan, 1, new(), new ArraySink<Row>(_ => (new Row[51], 0)));
        var piece = new Piece(0, 0, default, total + new Rank(records, bytes));

        var error = Assert.Throws<SortException>(() =>
            processor.Merge(piece, (set, _) => processor.Shard.AddSlices(0, 0, set.Slices), new()));

        Assert.Contains($"but 50 in {total.Bytes} were merged", error.Message);
    }

    [Theory, InlineData(Held.EncodedByKey), InlineData(Held.EncodedByComparer)]
    public void A_slice_that_reaches_into_its_runs_index_is_not_sent(Held held)
    {
        using var plan = LocalObjectPlan<Row>.Create(
            Guest.As(held, SortInput.From(Row.Random(50, 9))), JobRunner.Shared.Storage, 1, new(), default);
        using var workload = plan.CreateWorkload();
        using var worker = workload.CreateWorker();
        var runs = new List<Run>();
        worker.Sort(plan.NextSplit(default)!.Split, runs, new());
        using var run = Assert.Single(runs);

        run.Send(default, run.End, Stream.Null);
        Assert.Throws<ArgumentOutOfRangeException>(() => run.Send(default, run.End with { Offset = run.End.Offset + 1 }, Stream.Null));
    }

    [Fact]
    public async Task The_actors_log_what_they_decide()
    {
        using var system = ActorSystem.Create("logged", "akka { loglevel = DEBUG, loggers = [], stdout-loglevel = OFF }");
        var lines = new System.Collections.Concurrent.ConcurrentQueue<string>();
        HistoSort.Clustering.AkkaLog.Forward((ExtendedActorSystem)system, lines.Enqueue);

        await using var shards = await Sorter.For(system).LoadAsync(SortInput.From(Row.Random(500, 100).Select(row => row.Key).ToArray()));
        await shards.ToPartsAsync(3);

        string[] decisions = ["Opening job", "Giving SortSplit", "of HistogramPartitioning to 1 nodes", "Giving MergePiece"];
        await Waiting.Until(() => decisions.All(decision => lines.Any(line => line.Contains(decision))));
    }
}
