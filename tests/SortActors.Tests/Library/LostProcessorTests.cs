using Akka.Actor;

namespace HistoSort.Tests.Library;

public sealed class LostProcessorTests() : SortTestKit(config: $"{Guest.Config}\nakka.loggers = []")
{
    private static readonly Row[] s_rows = Row.Random(1000, 200);

    [Theory, InlineData(Held.ByKey), InlineData(Held.ByComparer), InlineData(Held.EncodedByKey)]
    public async Task A_sink_gets_each_record_once_when_processors_die_in_the_merge(Held held)
    {
        var rows = Row.Random(30_000, 500);
        var first = new Signal();
        await using var shards = await Sorter.LoadAsync(Guest.As(held, SortInput.From(rows)) with { SplitSize = 5000 });
        var sink = new Collector<Row> { Before = (chunk, _) => chunk.Offset > 0 && first.Set() ? KillAsync() : Task.CompletedTask };
        var report = await shards.WritePartsAsync(2, sink.TakeAsync);
        Assert.True(Row.Sorted(rows).SequenceEqual(sink.Records));
        AssertParts(
            rows, [.. sink.Chunks.GroupBy(chunk => chunk.Part, (_, part) => part.SelectMany(chunk => chunk.Records).ToArray())], Row.ByKey);
        Assert.DoesNotContain(sink.Chunks, chunk => chunk.StartsOver);
        Assert.True(report.RecoveredSplits > 0);
    }

    [Fact]
    public async Task A_stream_cannot_be_read_again_and_its_job_says_so()
    {
        await using var shards = await Sorter.LoadAsync(
            SortInput.FromStream(s_rows.ToAsyncEnumerable(), Row.ByKey) with { Parallelism = 1 });
        Faults.KillProcessor(SortPhase.Exchange);
        Assert.Contains("the input cannot be read again", (await Assert.ThrowsAsync<SortException>(() => shards.ToArrayAsync())).Message);
    }

    [Fact]
    public async Task A_stream_that_is_marked_repeatable_is_recovered()
    {
        InputShard<Row>[] log = [new("log", s_rows.ToAsyncEnumerable()) { Repeatable = true }];
        await using var shards = await Sorter.LoadAsync(
            SortInput.FromNamedShards(log, Row.ByKey) with { Parallelism = 1, SplitSize = 100 });
        Faults.KillProcessor(SortPhase.Exchange);
        Assert.Equal(Row.Sorted(s_rows), await shards.ToArrayAsync());
        Assert.Equal(1, shards.Report.RecoveredSplits);
    }

    private async Task KillAsync()
    {
        var one = await Sorter.Processors.ResolveOne(Guest.Patience);
        Sorter.Processors.Tell(Kill.Instance);
        await one.WatchAsync();
    }
}
