using HistoSort.Partitioning;
using HistoSort.Pipeline.Queries;
using HistoSort.Pipeline.Steps;
using HistoSort.Sorting.Runs;
using HistoSort.Tools.Simulation;

namespace HistoSort.Tests.Partitioning;

public class ShardSearchTests
{
    [Fact]
    public void A_shard_answers_truly_whichever_earlier_questions_it_missed_or_heard_twice()
    {
        for (var seed = 0; seed < 150; seed++)
        {
            var random = new Random(seed);
            var (count, size, distinct) = (random.Next(1, 9), random.Next(1, 400), 1 << random.Next(12));
            var keys = new KeyShards(count, size, (_, _) => random.Next(distinct));
            var runs = new List<Run>();
            while (keys.NextSplit(default) is { } planned)
            {
                keys.Sort(planned.Split, runs, new WorkContext());
            }

            var sorted = runs.SelectMany(run => Enumerable.Range(0, size).Select(i => new Sample(run.OpenReader().KeyAt(i), run.Id, i)))
                .OrderBy(sample => (long)sample.Key).ToArray();
            var rankOf = sorted.Index().ToDictionary(entry => entry.Item, entry => new Rank(entry.Index, 0));
            var shards = runs.GroupBy(_ => random.Next(3)).Select(ShardOf).ToArray();
            Answer Ask(Question question) => shards.Select(shard => shard.Ask(question, 0, default))
                .Aggregate((a, b) => new Answer(0, [.. a.Samples, .. b.Samples], [.. a.Ranks.Zip(b.Ranks, (x, y) => x + y)]));

            var options = new PartitionOptions
            {
                Strategy = PartitionStrategy.Hss,
                SamplesPerPart = 0.5 + random.Next(8),
                Levels = random.Next(1, 3),
            };
            var search = SplitterSearch.ForParts<Sample>(new Rank(sorted.Length, 0), random.Next(2, 30), options, RankedRecords.Costs);
            while (!search.IsDone)
            {
                var draw = new DrawSamples(seed, search.Rounds.Count, search.Plan());
                var drawn = ShardOf(runs).Ask(draw, 0, default).Samples.OrderBy(one => rankOf[one.Sample].Records).ToArray();
                for (var times = Times(random); times > 0; times--)
                {
                    Assert.Equal(drawn, Ask(draw).Samples.OrderBy(one => rankOf[one.Sample].Records));
                }

                var probes = Array.ConvertAll(drawn, one => one.Sample);
                var ranks = Array.ConvertAll(probes, probe => rankOf[probe]);
                var groups = drawn.CountBy(one => draw.Plan.Intervals[one.Slot])
                    .Select(group => new ProbeGroup(group.Key.Lower.Rank.Records, group.Key.Upper.Rank.Records, group.Value));
                for (var times = Times(random); times > 0; times--)
                {
                    Assert.Equal(ranks, Ask(random.Next(8) == 0 ? new RankProbes(probes) : new RankProbes(probes, [.. groups])).Ranks);
                }

                search.Narrow(probes, ranks);
            }

            Assert.Equal(search.Splitters.Select(splitter => splitter.Rank), Ask(new CutRuns(search.Splitters)).Ranks);
        }
    }

    private static int Times(Random random) => random.Next(6) switch { 0 => 0, 1 => 2, _ => 1 };

    private static Shard ShardOf(IEnumerable<Run> runs)
    {
        var shard = new Shard();
        runs.ToList().ForEach(shard.Add);
        return shard;
    }
}
