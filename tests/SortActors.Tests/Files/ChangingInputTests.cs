using System.Diagnostics;
using System.Text;

namespace HistoSort.Tests.Files;

/// <summary>Inputs that are written to while their job runs.</summary>
public sealed class ChangingInputTests : IDisposable
{
    // Larger than what a job keeps a checksum of at first.
    private static readonly KeyedLines s_lines = new(1, 20_000);

    private readonly TempFolder _temp = new();
    private readonly FileSortOptions _job;

    public ChangingInputTests() => _job = new FileSortOptions
    {
        Inputs = [_temp.Write("log", s_lines.Text)],
        Format = KeyedLines.Format,
        Output = _temp["out"],
        SplitSize = 20_000,
        Parallelism = 1,
    };

    private static int Middle => s_lines.Text.IndexOf("\nk", s_lines.Text.Length / 2, StringComparison.Ordinal) + 1;

    public void Dispose() => _temp.Dispose();

    [SkippableTheory]
    [InlineData("start", false), InlineData("middle", false), InlineData("end", false), InlineData("nowhere", false)]
    [InlineData("middle", true)]
    public async Task A_file_that_gets_larger_while_the_job_waits_on_a_pipe_has_grown_only_if_its_bytes_are_the_same(
        string edit, bool merge)
    {
        Skip.If(OperatingSystem.IsWindows(), "It needs a named pipe.");
        await RunAsync("mkfifo", _temp["pipe"]);
        var sorting = FileSort.SortAsync(_job with { Inputs = [_temp["pipe"], _temp["log"]], Merge = merge });

        // This returns once the job has opened the other end, and so has planned its files.
        using (await Task.Run(() => new FileStream(_temp["pipe"], FileMode.Open, FileAccess.Write, FileShare.ReadWrite)))
        {
            EditAndAppend(edit switch { "start" => [0], "middle" => [Middle], "end" => [s_lines.Text.Length - 2], _ => [] });
        }

        if (edit == "nowhere")
        {
            await sorting;
            Assert.True(string.Concat(s_lines.Sorted()) == File.ReadAllText(_temp["out"]));
        }
        else
        {
            await AssertChangedAsync(sorting);
        }
    }

    [Theory, InlineData(1), InlineData(2)]
    public async Task A_large_log_that_keeps_growing_is_sorted_up_to_its_length_at_the_start(int processors)
    {
        var append = new Always(() => EditAndAppend([]));

        var report = await FileSort.SortAsync(_job with { Parallelism = processors }, append);

        Assert.Empty(report.Warnings);
        Assert.True(new FileInfo(_temp["log"]).Length > s_lines.Text.Length);
        Assert.True(string.Concat(s_lines.Sorted()) == File.ReadAllText(_temp["out"]));
    }

    [Fact]
    public async Task Bytes_from_before_and_after_an_edit_are_never_spliced()
    {
        // One place has been read when the edit comes, and one has not. Neither lies in the file's ends.
        var length = s_lines.Text.Length;
        int[] places = [s_lines.Text.LastIndexOf('k', length / 4), s_lines.Text.LastIndexOf('k', length / 4 * 3)];

        var sorting = FileSort.SortAsync(_job, new Once(SortPhase.Run, () => EditAndAppend(places), done: length / 3));

        // A read that falls between the append and the edits makes the job fail, which is right too.
        if (await Record.ExceptionAsync(() => sorting) is null)
        {
            Assert.Equal(2, File.ReadAllText(_temp["out"]).Count(letter => letter == '#'));
        }
        else
        {
            await AssertChangedAsync(sorting);
        }
    }

    [Theory, InlineData(false), InlineData(true)]
    public async Task A_merge_warns_if_an_input_grows_before_all_its_bytes_are_under_a_checksum(bool grows)
    {
        _temp.Write("log", string.Concat(s_lines.Sorted()));
        var edit = new Once(SortPhase.Merge, () => EditAndAppend([Middle]));

        var report = await FileSort.SortAsync(_job with { Merge = true }, grows ? edit : null);

        Assert.Equal(grows ? 1 : 0, report.Warnings.Count(warning => warning.Contains("log grew", StringComparison.Ordinal)));
    }

    [SkippableFact]
    public async Task Verify_warns_if_an_input_grows_before_all_its_bytes_are_under_a_checksum()
    {
        Skip.If(OperatingSystem.IsWindows(), "It needs a named pipe.");
        await RunAsync("mkfifo", _temp["pipe"]);
        var checking = FileCheck.VerifyAsync(new FileCheckOptions { Path = _temp["pipe"], Format = _job.Format, Against = _job.Inputs });

        using (var pipe = await Task.Run(() => new FileStream(_temp["pipe"], FileMode.Open, FileAccess.Write, FileShare.ReadWrite)))
        {
            EditAndAppend([]);
            pipe.Write(Encoding.ASCII.GetBytes(string.Concat(s_lines.Sorted())));
        }

        Assert.Empty((await checking).Problems);
        Assert.Contains("log grew", Assert.Single((await checking).Warnings), StringComparison.Ordinal);
    }

    [Fact]
    public async Task An_edit_after_growth_fails_the_job()
    {
        var reports = 0;
        var edit = new Always(() => EditAndAppend(++reports == 20 ? [Middle] : []));

        await AssertChangedAsync(FileSort.SortAsync(_job, edit));
    }

    [SkippableFact]
    public async Task A_rewrite_that_puts_the_time_back_is_seen_and_a_change_of_mode_is_none()
    {
        Skip.IfNot(OperatingSystem.IsLinux(), "It needs the time of the last change of status.");
        var time = File.GetLastWriteTimeUtc(_temp["log"]);
        await FileSort.SortAsync(_job, new Once(SortPhase.Run, () => File.SetAttributes(_temp["log"], FileAttributes.ReadOnly)));
        File.SetAttributes(_temp["log"], FileAttributes.Normal);
        File.Delete(_temp["out"]);

        await AssertChangedAsync(FileSort.SortAsync(_job, new Once(SortPhase.Run, () =>
        {
            Edit([0]);
            File.SetLastWriteTimeUtc(_temp["log"], time);
        })));
    }

    [SkippableTheory]
    [InlineData("log", "log", "sort"), InlineData("log", "log", "merge"), InlineData("log", "log", "cluster")]
    [InlineData("log", "log", "shared"), InlineData("soft", "log", "sort"), InlineData("log", "soft", "merge")]
    [InlineData("hard", "log", "sort"), InlineData("log", "log", "empty")]
    public async Task An_input_that_was_appended_to_is_not_replaced(string input, string output, string way)
    {
        Skip.IfNot(OperatingSystem.IsLinux(), "It needs links and inodes.");
        var before = way == "empty" ? "" : s_lines.Text;
        File.CreateSymbolicLink(_temp["soft"], _temp.Write("log", before));
        await RunAsync("ln", _temp["log"], _temp["hard"]);
        var job = _job with
        {
            Inputs = [_temp[input]],
            Output = _temp[output],
            Merge = way == "merge",
            SplitSize = null,
            Cluster = way is "cluster" or "shared" ? (await TestCluster.Shared).Options with { SharedFiles = way == "shared" } : null,
        };

        await AssertChangedAsync(FileSort.SortAsync(job, new Once(SortPhase.Commit, () => EditAndAppend([]))));

        Assert.True(before + "k0 late\n" == File.ReadAllText(_temp["log"]));
    }

    [Fact]
    public async Task Parts_that_were_appended_to_are_not_replaced_and_another_file_in_their_folder_may_grow()
    {
        var job = _job with { Output = _temp["p"], Parts = 2, Overwrite = true, SplitSize = null };
        await FileSort.SortAsync(job);
        job = job with { Inputs = [.. Directory.GetFiles(_temp["p"], "part-*"), _temp.Write("p/live", "k1 a\n")] };
        await FileSort.SortAsync(job, new Once(SortPhase.Commit, () => File.AppendAllText(_temp["p/live"], "k1 b\n")));
        var before = KeyedLines.Read(_temp["p"]);

        await AssertChangedAsync(
            FileSort.SortAsync(job, new Once(SortPhase.Commit, () => File.AppendAllText(_temp["p/part-00001.txt"], "k9 late\n"))));

        Assert.True(string.Concat(before) + "k9 late\n" == string.Concat(KeyedLines.Read(_temp["p"])));
    }

    private static async Task RunAsync(string program, params string[] arguments)
    {
        using var process = Process.Start(program, arguments);
        await process.WaitForExitAsync();
    }

    private async Task AssertChangedAsync(Task sorting)
    {
        var error = await Assert.ThrowsAsync<SortException>(() => sorting.WaitAsync(Waiting.Patience));
        Assert.Contains("changed while it was being sorted", error.Message, StringComparison.Ordinal);
        Assert.False(File.Exists(_temp["out"]));
    }

    private void Edit(int[] places)
    {
        using var file = File.OpenHandle(_temp["log"], FileMode.Open, FileAccess.Write, FileShare.ReadWrite);
        Array.ForEach(places, place => RandomAccess.Write(file, "#"u8, place));
    }

    /// <summary>It grows first, so that no reader sees the edit alone.</summary>
    private void EditAndAppend(int[] places)
    {
        using (var file = new FileStream(_temp["log"], FileMode.Append, FileAccess.Write, FileShare.ReadWrite))
        {
            file.Write(Encoding.ASCII.GetBytes("k0 late\n"));
        }

        Edit(places);
    }

    private sealed class Always(Action act) : IProgress<SortProgress>
    {
        public void Report(SortProgress value)
        {
            lock (act)
            {
                act();
            }
        }
    }
}
