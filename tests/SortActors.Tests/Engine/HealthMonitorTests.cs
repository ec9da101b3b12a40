using Akka.TestKit.Xunit2;
using HistoSort.Actors.Driver;
using HistoSort.Actors.Protocol;
using HistoSort.Platform;

namespace HistoSort.Tests.Engine;

/// <summary>The rules for going on without a node, in heartbeats that the test counts itself. There are four to a second.</summary>
public sealed class HealthMonitorTests : TestKit
{
    private readonly WorkerRegistry _workers = new();
    private readonly HealthMonitor _monitor;

    public HealthMonitorTests()
    {
        _monitor = new HealthMonitor(new JobSettings { Processors = 1, Patience = TimeSpan.FromSeconds(1) }, _workers);
        for (var i = 0; i < 4; i++)
        {
            var node = _workers.Add(CreateTestProbe())!;
            _workers.Update(node, new HostStatus(default, 0, node.Actor, 1, HostState.Ready, [CreateTestProbe()], null, null, default));
        }
    }

    private NodeState First => _workers.Nodes[0];

    [Fact]
    public void A_silent_node_has_two_seconds_and_a_dead_one_half_a_second()
    {
        Assert.Equal(9, TicksToVerdict(silent: 1));
        First.Health = new();
        Assert.Equal(2, TicksToVerdict(silent: 1, isRefused: true));
    }

    [Fact]
    public void A_stalled_node_has_one_second()
    {
        First.Report = First.Report! with { IsStalled = true };

        Assert.Equal(5, TicksToVerdict(silent: 0));
    }

    [Theory, InlineData(15, 21), InlineData(3000, 41)]
    public void A_node_with_much_to_rebuild_is_waited_for_as_long_as_that_would_take_up_to_the_timeout(int sortSeconds, int ticks)
    {
        First.Health.SortTime = TimeSpan.FromSeconds(sortSeconds);

        Assert.Equal(ticks, TicksToVerdict(silent: 1));
    }

    [Theory, InlineData(2, 9), InlineData(3, 41), InlineData(4, null)]
    public void What_most_nodes_do_is_blamed_on_none_of_them_soon(int silent, int? ticks)
    {
        Assert.Null(TicksToVerdict(silent: 0, most: 2));
        var found = TicksToVerdict(silent);

        Assert.InRange(found ?? 0, ticks ?? 0, ticks + 1 ?? 0);
    }

    [Theory, InlineData(2, 5), InlineData(3, 41), InlineData(4, null)]
    public void Storage_that_hangs_on_most_nodes_is_waited_for_up_to_the_timeout_if_any_node_is_well(int stalled, int? ticks)
    {
        _workers.Nodes.Take(stalled).ToList().ForEach(node => node.Report = node.Report! with { IsStalled = true });

        Assert.Equal(ticks, TicksToVerdict(silent: 0));
    }

    [Fact]
    public void Where_nodes_have_been_late_and_come_back_they_get_longer()
    {
        Assert.Null(TicksToVerdict(silent: 1, most: 7));
        Assert.Null(TicksToVerdict(silent: 0, most: 1));

        Assert.InRange(TicksToVerdict(silent: 1) ?? 0, 16, 22);
    }

    [Theory]
    [InlineData(true, 10, 10, 10)]
    [InlineData(false, 1000)]
    [InlineData(false, 10, 10, 1)]
    [InlineData(false, 4, 4, 4, 4, 4)]
    public void A_node_is_slow_if_task_after_task_takes_it_five_times_as_long(bool isSlow, params int[] times)
    {
        var (pace, usual) = (new Pace(), TimeSpan.FromMilliseconds(100));
        pace.Add(_workers.Nodes[1], 1000, usual, usual);

        Array.ForEach(times, time => pace.Add(First, 1000, time * usual, time * usual));

        Assert.Equal(isSlow, TicksToVerdict(silent: 0) is not null);
    }

    [Fact]
    public void A_watch_sees_only_a_call_that_outlasts_two_looks()
    {
        var watch = new StallWatch();
        watch.Enter().Dispose();
        var call = watch.Enter();

        bool[] during = [watch.Look(), watch.Look(), watch.Look()];
        using var later = watch.Enter();
        call.Dispose();

        Assert.Equal([false, true, true, false], [.. during, watch.Look()]);
    }

    private int? TicksToVerdict(int silent, bool isRefused = false, int most = 1000)
    {
        for (var tick = 1; tick <= most; tick++)
        {
            _workers.Nodes.Skip(silent).ToList().ForEach(node => _monitor.Heard(node, null));
            _monitor.Tick();
            if (_workers.Nodes.Select(node => _monitor.Tick(node, isRefused)).ToList()[0] is not null)
            {
                return tick;
            }
        }

        return null;
    }
}
