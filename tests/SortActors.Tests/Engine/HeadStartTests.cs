using HistoSort.Actors.Driver;
using HistoSort.Pipeline;
using HistoSort.Pipeline.Files;
using HistoSort.Sorting.Runs;

namespace HistoSort.Tests.Engine;

public sealed class HeadStartTests
{
    [Theory]
    [InlineData(0, false)]
    [InlineData(2, false)]
    [InlineData(3, false)]
    [InlineData(4, true)]
    public async Task However_far_it_gets_every_split_is_built_once(int steps, bool finishes)
    {
        var (workload, log) = (new IntWorkload([[4, 1], [3], [2, 0]]), new JobLog());
        var head = new HeadStart(new Plan(workload, 3), _ => steps-- > 0, log, default);

        await using var job = new SortJob(LocalSystem.Instance, head, new JobSettings { Processors = 1 }, log);
        await job.MergeAsync(await job.PartitionAsync(1, new PartitionOptions()));

        Assert.Equal(finishes, head.IsFinished);
        Assert.Equal(3, workload.Builds);
        Assert.Equal(3, log.Finish([], new PartitionOptions()).Timeline.Count(task => task.Phase == SortPhase.Run));
        Assert.Equal([0, 1, 2, 3, 4], Assert.Single(workload.Merged));
    }

    [Fact]
    public async Task Wherever_the_job_overtakes_it_every_split_is_built_once()
    {
        for (var count = 1; count < 300; count += 7)
        {
            var workload = new IntWorkload([.. Enumerable.Range(0, count).Select(split => new[] { split })]);
            var head = new HeadStart(new Plan(workload, count), _ => false, new JobLog(), default);

            await using var job = new SortJob(LocalSystem.Instance, head, new JobSettings { Processors = 1 });
            head.RunUntilOvertaken();
            await job.MergeAsync(await job.PartitionAsync(1, new PartitionOptions()));

            Assert.Equal(count, workload.Builds);
            Assert.Equal(Enumerable.Range(0, count), Assert.Single(workload.Merged));
        }
    }

    // Nobody waits for a rehearsal, so only this would notice that it fails.
    [Fact]
    public void The_rehearsal_beside_it_reaches_its_last_step() => Assert.Equal(512, Rehearsal.Run(LocalSystem.Instance));

    private sealed class Plan(IntWorkload workload, int splits) : IJobPlan
    {
        private int _next;

        public IKeyOrder Keys => workload;

        public long? TotalSize => splits;

        public IWorkload CreateLocal() => workload;

        public string Describe(BinaryWriter description) => throw new NotSupportedException();

        public PlannedSplit? NextSplit(CancellationToken cancellation) =>
            _next < splits ? new PlannedSplit(new Split(_next++, 0, 0, 0), 1) : null;

        public string Name(Split split) => $"split {split.Number}";
    }
}
