using System.Collections.Concurrent;
using Akka.Actor;
using HistoSort.Actors.Protocol;
using HistoSort.Actors.Worker;
using HistoSort.Pipeline;
using HistoSort.Sorting.Memory;
using HistoSort.Tests.Files;

namespace HistoSort.Tests.Engine;

/// <summary>What a node's log and an operator's cancel make of a job.</summary>
public sealed class CancelTests : FaultySystem
{
    private readonly ConcurrentQueue<JobEvent> _events = new();

    [Fact]
    public void A_cancel_and_a_commit_never_both_succeed()
    {
        var (early, late) = (new JobState(null), new JobState(null));
        late.Enter(SortPhase.Commit);

        early.End(early.Cancel(Guid.Empty, "me"));
        late.End(late.Cancel(Guid.Empty, "me"));

        Assert.Contains("cancelled by me", Assert.Throws<SortException>(() => early.Enter(SortPhase.Commit)).Message);
        Assert.Equal((JobOutcome.Cancelled, JobOutcome.Finished), (early.Status.Outcome, late.Status.Outcome));
    }

    [Fact]
    public async Task A_node_frees_a_cancelled_job_without_its_driver_and_tells_the_driver_whenever_it_returns()
    {
        var (node, driver, job) = (StartNode(), CreateTestProbe(), Guid.NewGuid());
        var cancel = new CancelJob(job, "me");
        Assert.False((await node.Ask<CancelAnswered>(cancel, Waiting.Patience)).IsKnown);
        node.Tell(new OpenJob(job, 0, new InlinePayload([]), null, 1, Waiting.Patience, default), driver);

        Assert.Equal(new CancelAnswered(true, JobOutcome.Running), await node.Ask<CancelAnswered>(cancel, Waiting.Patience));
        driver.FishForMessage(message => message is CancelJob, Waiting.Patience);
        await Eventually(() => IsIdle(node));
        node.Tell(new KeepJob(job), driver);
        driver.FishForMessage(message => message is CancelJob, Waiting.Patience);
        node.Tell(new CloseJob(job, new JobStatus(JobProgress.None, "", JobOutcome.Cancelled, "")), driver);

        Assert.Equal(JobOutcome.Cancelled, (await node.Ask<CancelAnswered>(cancel, Waiting.Patience)).Outcome);
        Assert.Equal([JobEventKind.Started, JobEventKind.Cancelled], _events.Select(entry => entry.Kind));
    }

    [Fact]
    public async Task A_node_logs_why_a_job_failed()
    {
        var options = Options(new KeyedLines(1, 500), Placement.SharedFiles, null);
        var files = NodeSettings.ForFiles([Temp.Path], 1, new MemoryBudget(64 << 20), []);
        var node = StartNode(files with
        {
            Workloads = name =>
            {
                File.Delete(options.Inputs[0]);
                return files.Workloads(name);
            },
        });

        var error = await Assert.ThrowsAsync<SortException>(() => Sort(options, [node]));

        Assert.Matches($"^node .*{Path.GetFileName(options.Inputs[0])} is missing on this node", error.Message);
        Assert.Equal(
            [(JobEventKind.Started, ""), (JobEventKind.Failed, error.Message)], _events.Select(entry => (entry.Kind, entry.Detail)));
    }

    private IActorRef StartNode(NodeSettings? settings = null) => Sys.ActorOf(NodeActor.Props(
        (settings ?? NodeSettings.ForFiles([Temp.Path], 1, new MemoryBudget(64 << 20), [])) with { Log = _events.Enqueue }, Transport()));
}
