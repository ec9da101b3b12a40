using HistoSort.Platform;
using HistoSort.Storage.Output;
using HistoSort.Storage.Output.FileSystem;
using static HistoSort.Tests.Files.Commits.Scenario;

namespace HistoSort.Tests.Files.Commits;

/// <summary>Several jobs at one folder.</summary>
public sealed class OwnershipTests
{
    [Theory]
    [InlineData(false, 600, true)]
    [InlineData(true, 9, true)]
    [InlineData(true, 11, false)]
    public void Staging_is_cleared_only_once_its_owner_is_out_of_sight_and_its_lease_has_run_out(bool otherMachine, int minutes, bool stays)
    {
        var disk = new SimulatedDisk { HidesOwners = otherMachine };
        using var first = new Staging(SimulatedDisk.Root, disk);

        disk.Now += TimeSpan.FromMinutes(minutes);
        using var second = new Staging(SimulatedDisk.Root, disk);
        Recovery.ClearBeside(second);

        Assert.Equal(stays, Staging.Find(disk, SimulatedDisk.Root).Contains(first.Folder));
    }

    [Fact]
    public async Task A_lease_is_renewed_while_its_job_lives()
    {
        using var temp = new TempFolder();
        using var staging = new Staging(temp.Path, renewal: TimeSpan.FromMilliseconds(10));
        await Waiting.Until(() => File.Exists(staging["lease"]));

        File.SetLastWriteTimeUtc(staging["lease"], DateTime.UnixEpoch);

        await Waiting.Until(() => File.GetLastWriteTimeUtc(staging["lease"]) > DateTime.UnixEpoch);
    }

    [Fact]
    public void A_renewed_lease_keeps_an_old_folder_of_another_machine()
    {
        using var temp = new TempFolder();
        var folder = Directory.CreateDirectory(temp[".histosort-staging-1@elsewhere.1.1"]).FullName;
        Disk.Instance.Touch(Path.Join(folder, "lease"));
        Directory.SetLastWriteTimeUtc(folder, DateTime.UnixEpoch);

        Recovery.ClearIfAbandoned(Disk.Instance, folder, DateTime.UtcNow);
        Assert.True(Directory.Exists(folder));

        Recovery.ClearIfAbandoned(Disk.Instance, folder, DateTime.UtcNow.AddHours(1));
        Assert.Empty(Directory.GetFileSystemEntries(temp.Path));
    }

    [Fact]
    public void A_process_is_not_taken_for_an_earlier_one_with_its_id_or_for_one_on_another_machine()
    {
        Assert.True(ProcessIdentity.IsAlive(ProcessIdentity.Current));
        Assert.False(ProcessIdentity.IsAlive(ProcessIdentity.Current + "0"));
        Assert.Null(ProcessIdentity.IsAlive("0" + ProcessIdentity.Current));
    }

    [Fact]
    public void A_job_that_is_paused_at_any_operation_and_taken_for_dead_cannot_harm_the_next_jobs_parts()
    {
        var job = All["fewer parts"];
        var (log, failures) = (job.Rehearse().Log, 0);
        for (var at = Array.IndexOf(log, "write"); at < log.Length; at++)
        {
            var (disk, pausedAt, later) = (job.Start(), at, default(string));
            (disk.HidesOwners, disk.Now) = (true, DateTime.UtcNow.AddHours(-1));
            disk.Before = operation =>
            {
                if (operation == pausedAt)
                {
                    (disk.Before, disk.Now) = (null, DateTime.UtcNow);
                    disk.Restart();
                    using var next = Stage(disk, "later", 4, ".txt", new FolderOptions(Overwrite: true, Sync: false));
                    next.Commit();
                    later = Visible(disk);
                }
            };

            failures += Succeeds(() => job.Run(disk)) ? 0 : 1;

            Assert.Equal(later, Visible(disk));
        }

        Assert.InRange(failures, log.Length / 2, log.Length);
    }

    [Fact]
    public void A_commit_waits_for_one_that_is_under_way()
    {
        var disk = All["fewer parts"].Start();
        using var first = Stage(disk, "first", 2, ".txt", new FolderOptions(Overwrite: true, Sync: false));
        using var second = Stage(
            disk, "second", 2, ".txt", new FolderOptions(Overwrite: true, Sync: false), cancellation: new CancellationToken(true));
        var before = Visible(disk);
        CommitLock.Acquire(first.Staging, "out", default);

        Assert.Throws<OperationCanceledException>(second.Commit);

        Assert.Equal((before, first.Staging.Id), (Visible(disk), CommitLock.Holder(disk, Folder)));
    }

    [Theory, InlineData(false), InlineData(true)]
    public void Of_two_jobs_that_found_a_folder_empty_the_later_replaces_the_parts_only_with_overwrite(bool overwrite)
    {
        var disk = new SimulatedDisk();
        using var first = Stage(disk, "first", 3, ".txt", default);
        using var second = Stage(disk, "second", 2, ".txt", new FolderOptions(overwrite, Sync: false));
        first.Commit();

        Assert.Equal(overwrite, Succeeds(() => second.Commit()));

        Assert.DoesNotContain(overwrite ? "=first" : "=second", Visible(disk), StringComparison.Ordinal);
        Assert.Equal(overwrite, disk.Log.Contains("flush batch"));
    }

    [Fact]
    public async Task A_stop_waits_for_the_commit_under_way_and_lets_no_other_begin()
    {
        var gate = new CommitGate();
        Task stop;
        using (gate.Enter())
        {
            stop = WorkerThreads.Run(gate.Close);
            await Waiting.Until(() => Record.Exception(() => gate.Enter().Dispose()) is OperationCanceledException);
            Assert.False(stop.IsCompleted);
        }

        await stop.WaitAsync(Waiting.Patience);
    }
}
