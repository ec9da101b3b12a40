using static HistoSort.Tests.Files.Commits.Scenario;

namespace HistoSort.Tests.Files.Commits;

/// <summary>Stops and fails a commit at every one of its operations in turn.</summary>
public sealed class CrashPointTests
{
    // A kill, a power cut that keeps nothing unflushed, and power cuts that keep a random half.
    private const int Crashes = 12;

    public static TheoryData<string> Scenarios => [.. All.Keys];

    [Theory, MemberData(nameof(Scenarios))]
    public void After_a_kill_or_a_power_cut_at_any_operation_the_output_is_all_old_or_all_new(string name)
    {
        var (old, fresh, _) = All[name].Rehearse();

        Assert.Equal([old, fresh], Outcomes(All[name], ignoreFlushes: false).OrderBy(outcome => outcome != old));
    }

    [Theory, InlineData("fewer parts"), InlineData("file")]
    public void The_same_trial_finds_lost_records_on_a_disk_that_ignores_flushes(string name) =>
        Assert.InRange(Outcomes(All[name], ignoreFlushes: true).Count, 3, int.MaxValue);

    [Theory, MemberData(nameof(Scenarios))]
    public void An_operation_that_fails_leaves_the_old_output_and_an_error_or_else_the_new_output(string name)
    {
        var (old, fresh, log) = All[name].Rehearse();
        for (var at = 0; at < log.Length; at++)
        {
            var disk = All[name].Start();
            disk.FailAt = at;

            var succeeded = Succeeds(() => All[name].Run(disk));

            // A single file cannot be taken back once it is renamed, and flushing its folder comes after that.
            var isTooLate = All[name].New == 0 && log[at] == "flush folder";
            Assert.True(disk.HasFailed);
            Assert.Equal(succeeded || isTooLate ? fresh : old, Visible(disk));
            Assert.False(succeeded && log[at] is "write" or "flush" or "flush batch" or "close", $"A failed {log[at]} passed.");
            disk.Restart();
            All[name].Run(disk);
            Assert.Equal(fresh, string.Join('\n', disk.Snapshot(Folder)));
        }
    }

    [Theory, InlineData(false), InlineData(true)]
    public void A_crash_at_any_operation_of_an_undo_or_of_a_recovery_is_recovered_from_too(bool undo)
    {
        var job = new Scenario(2, 1);
        var (old, fresh, log) = job.Rehearse();
        var trials = 0;
        for (var first = Array.IndexOf(log, "rename"); first < log.Length; first++)
        {
            for (var (second, stopped) = (0, true); stopped; second++)
            {
                foreach (var crash in (int[])[0, 1, 2 + second])
                {
                    var disk = job.Start();
                    (disk.FailAt, disk.StopAt) = undo ? (first, first + 1 + second) : (int.MaxValue, first);
                    Succeeds(() => job.Run(disk));
                    if (!undo)
                    {
                        disk.Restart();
                        disk.StopAt = second;
                        Succeeds(() => Recover(disk));
                    }

                    (stopped, trials) = (disk.HasStopped, trials + 1);
                    Assert.Contains(AfterCrash(disk, crash), (string[])[old, fresh]);
                }
            }
        }

        Assert.InRange(trials, 1000, int.MaxValue);
    }

    [Theory, MemberData(nameof(Scenarios))]
    public void A_finished_job_survives_a_power_cut_if_it_was_synced_or_remote_or_replaced_parts(string name)
    {
        var job = name == "file" ? All[name] with { Sync = true } : All[name];
        var disk = job.Start();
        job.Run(disk);

        disk.CutPower(() => false);

        Assert.Equal(job.Rehearse().New, Visible(disk));
    }

    [Theory, InlineData(0), InlineData(3)]
    public void An_output_that_replaces_nothing_is_not_flushed_and_a_power_cut_does_not_block_its_folder(int parts)
    {
        var job = new Scenario(null, parts);
        var (_, fresh, log) = job.Rehearse();
        Assert.DoesNotContain(log, operation => operation.Contains("flush", StringComparison.Ordinal));
        for (var trial = 0; trial < log.Length * Crashes; trial++)
        {
            var disk = job.Start();
            disk.StopAt = trial / Crashes;
            Succeeds(() => job.Run(disk));
            Assert.True(AfterCrash(disk, trial % Crashes) is var left && (trial % Crashes > 0 || left == "" || left == fresh), left);

            job.Run(disk);

            Assert.Equal(fresh, Visible(disk));
        }
    }

    [Fact]
    public void A_hundred_parts_take_no_more_flushes_than_two()
    {
        static int Flushes(int parts) =>
            new Scenario(parts, parts).Rehearse().Log.Count(operation => operation.StartsWith("flush", StringComparison.Ordinal));

        Assert.Equal(Flushes(2), Flushes(100));
    }

    [Fact]
    public void No_operation_leaves_a_manifest_beside_parts_that_it_does_not_describe()
    {
        var job = All["fewer parts"];
        var (old, fresh, log) = job.Rehearse();
        for (var failAt = 0; failAt <= log.Length; failAt++)
        {
            var disk = job.Start();
            disk.FailAt = failAt;
            disk.Before = _ => Assert.True(Visible(disk) is var now && (now == old || now == fresh || !now.StartsWith('_')), now);
            Succeeds(() => job.Run(disk));
        }
    }

    private static HashSet<string> Outcomes(Scenario job, bool ignoreFlushes)
    {
        HashSet<string> outcomes = [];
        var operations = job.Rehearse().Log.Length;
        for (var trial = 0; trial < (operations + 1) * Crashes; trial++)
        {
            var disk = job.Start();
            (disk.StopAt, disk.IgnoresFlushes) = (trial / Crashes, ignoreFlushes);
            Succeeds(() => job.Run(disk));
            Assert.Equal(disk.StopAt < operations, disk.HasStopped);
            var outcome = "an error";
            Succeeds(() => outcome = AfterCrash(disk, trial % Crashes));
            outcomes.Add(outcome);
        }

        return outcomes;
    }

    private static string AfterCrash(SimulatedDisk disk, int crash)
    {
        var random = new Random(crash + (1000 * disk.Log.Count));
        (crash == 0 ? disk.Restart : (Action)(() => disk.CutPower(() => crash > 1 && random.Next(2) == 0)))();
        Recover(disk);
        return Visible(disk);
    }
}
