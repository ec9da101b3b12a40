using System.IO.Compression;
using System.Text;
using HistoSort.Partitioning;
using HistoSort.Platform;
using HistoSort.Sorting.Runs;
using HistoSort.Storage.Checkpoints;
using HistoSort.Storage.Output;

namespace HistoSort.Tests.Files;

public sealed class CheckpointTests : IDisposable
{
    private const int Parts = 6;

    private static readonly KeyedLines s_input = new(1, 4000);

    private readonly TempFolder _temp = new();
    private readonly FileSortOptions _job;

    public CheckpointTests() => _job = new FileSortOptions
    {
        Inputs = [_temp.Write("in.txt", s_input.Text)],
        Format = KeyedLines.Format,
        Output = _temp["out"],
        Parts = Parts,
        SplitSize = s_input.Text.Length / 12,
        MemoryLimit = 1,
        Checkpoint = _temp["saved"],
    };

    [Theory]
    [InlineData("spilled")]
    [InlineData("in memory")]
    [InlineData("one file")]
    [InlineData("gzip")]
    [InlineData("unique")]
    [InlineData("count")]
    [InlineData("limit")]
    [InlineData("grouped parts")]
    [InlineData("sized parts")]
    [InlineData("csv")]
    [InlineData("cluster")]
    [InlineData("compressed")]
    [InlineData("compressed in memory")]
    public async Task A_job_that_was_stopped_before_its_commit_repeats_no_work(string kind)
    {
        var job = kind switch
        {
            "in memory" => _job with { MemoryLimit = null },
            "compressed" => _job with { CompressTemp = true },
            "compressed in memory" => _job with { CompressTemp = true, MemoryLimit = null },
            "one file" => _job with { Parts = null },
            "gzip" => _job with { Inputs = [Gzip()], Output = _temp["out.gz"] },
            "unique" => _job with { Unique = true },
            "count" => _job with { Count = true },
            "limit" => _job with { Limit = 700 },
            "grouped parts" => _job with { Parts = 300, SplitSize = s_input.Text.Length / 60 },
            "sized parts" => _job with { Parts = null, PartSize = 4 << 10, Output = _temp["out.gz"] },
            "csv" => _job with { Inputs = [Table()], Format = new CsvFormat(SortColumn.Parse("n")) },
            "cluster" => _job with { Cluster = (await TestCluster.Shared).Options with { SharedFiles = true }, MemoryLimit = null },
            _ => _job,
        };
        await StopAt(job, SortPhase.Commit);
        var saved = SavedFiles().Select(file => FileStatus.Of(file).Inode).ToHashSet();

        var report = await AssertAsClean(job);

        Assert.InRange(report.Splits, 10, 100);
        Assert.Equal(
            (report.Splits, job.PartSize is null ? job.Parts ?? 0 : report.Parts.Count), (report.ResumedSplits, report.ResumedParts));
        Assert.DoesNotContain(report.Timeline, task => task is { Phase: SortPhase.Run, SpilledBytes: > 0 });
        Assert.DoesNotContain(report.Warnings, warning => warning.Contains("checkpoint"));
        Assert.All(
            job.Parts is null || !OperatingSystem.IsLinux() ? [] : Directory.GetFiles(job.Output!, "part-*"),
            part => Assert.Contains(FileStatus.Of(part).Inode, saved));
    }

    [Fact]
    public async Task Runs_are_saved_compressed_if_asked_and_are_taken_up_whatever_the_next_start_asks()
    {
        var sizes = new List<long>();
        foreach (var compresses in (bool[])[false, true])
        {
            var job = _job with { Output = _temp[$"out{compresses}"], CompressTemp = compresses };
            await StopAt(job, SortPhase.Partition);
            sizes.Add(SavedFiles().Where(file => file.EndsWith(".runs", StringComparison.Ordinal)).Sum(file => new FileInfo(file).Length));

            var report = await AssertAsClean(job with { CompressTemp = !compresses });

            Assert.Equal(report.Splits, report.ResumedSplits);
        }

        Assert.InRange(sizes[1], 1, sizes[0] * 3 / 4);
    }

    [Fact]
    public async Task A_job_goes_on_through_several_stops_and_on_a_machine_of_another_size()
    {
        var lines = string.Concat(Enumerable.Range(0, 300_000).Select(i => $"{i * 7919L % 300_007:D9} line\n"));
        var job = _job with { Inputs = [_temp.Write("large.txt", lines)], SplitSize = null, MemoryLimit = null, MostProcessors = 2 };
        await StopAt(job, SortPhase.Run);
        await StopAt(job with { MostProcessors = 1 }, SortPhase.Partition);

        var report = await AssertAsClean(job with { MostProcessors = 1 });

        Assert.InRange(report.Splits, 8, 9);
        Assert.Equal((report.Splits, 0), (report.ResumedSplits, report.ResumedParts));
    }

    [Theory]
    [InlineData(1)]
    [InlineData(40)]
    public async Task Inputs_that_share_a_split_are_resumed_together(int copies)
    {
        var job = _job with { Inputs = [Gzip(copies), .. _job.Inputs], Limit = 50, SplitSize = null, Parts = null };
        await StopAt(job, SortPhase.Commit);

        var report = await AssertAsClean(job);

        Assert.Equal(1, report.Splits);
        Assert.Equal(report.Splits, report.ResumedSplits);
    }

    [Theory]
    [InlineData("job .index .runs parts", false)]
    [InlineData(".runs", true)]
    public async Task Damage_to_any_file_is_said_and_changes_no_byte(string kinds, bool compresses)
    {
        foreach (var (kind, how) in from kind in kinds.Split(' ') from how in Enumerable.Range(0, 4) select (kind, how))
        {
            var (job, random) = (_job with { Output = _temp[$"out{kind}{how}"], CompressTemp = compresses }, new Random(how));
            await StopAt(job, SortPhase.Commit);
            var file = SavedFiles().Where(path => path.EndsWith(kind, StringComparison.Ordinal) || Directory.GetParent(path)!.Name == kind)
                .MaxBy(path => new FileInfo(path).Length)!;
            var bytes = File.ReadAllBytes(file);
            var at = random.Next(bytes.Length);
            File.Delete(file);
            if (how > 0)
            {
                File.WriteAllBytes(file, how switch
                {
                    1 => bytes[..^1],
                    2 => [.. bytes[..at], (byte)(bytes[at] ^ 4), .. bytes[(at + 1)..]],
                    _ => new byte[bytes.Length],
                });
            }

            var report = await AssertAsClean(job);

            Assert.Contains("damaged; starting over", Assert.Single(report.Warnings));
            Assert.InRange(report.ResumedSplits + report.ResumedParts, 0, kind == "job" ? 0 : report.Splits + Parts - 1);
        }
    }

    [Theory]
    [InlineData("the input")]
    [InlineData("the list of inputs")]
    [InlineData("an option")]
    [InlineData("another release")]
    public async Task Work_of_another_job_is_never_taken_up(string cause)
    {
        await StopAt(_job, SortPhase.Commit);
        if (cause == "the input")
        {
            // Size and mtime stay as they were, so only the ctime shows it. The sort above has let that clock move on.
            var modified = File.GetLastWriteTimeUtc(_job.Inputs[0]);
            File.WriteAllText(_job.Inputs[0], s_input.Text.Replace('1', '7'));
            File.SetLastWriteTimeUtc(_job.Inputs[0], modified);
        }
        else if (cause == "another release")
        {
            File.WriteAllBytes(SavedFiles().Single(path => Path.GetFileName(path) == "job"), CheckedRecords.Encode(to => to.Write("9.9")));
        }

        var report = await AssertAsClean(cause switch
        {
            "the list of inputs" => _job with { Inputs = [.. _job.Inputs, .. _job.Inputs] },
            "an option" => _job with { Format = new LineFormat { Ordering = LineOrdering.Reverse } },
            _ => _job,
        });

        Assert.Matches($"since .*{cause}.*; starting over$", Assert.Single(report.Warnings));
        Assert.Equal((0, 0), (report.ResumedSplits, report.ResumedParts));
    }

    [Fact]
    public async Task Runs_spill_to_the_checkpoint_and_nowhere_else()
    {
        var job = _job with { TempDirectories = [_temp["missing"]] };

        Assert.Contains("-T", Refusal(job with { Checkpoint = null }));
        Assert.InRange((await FileSort.SortAsync(job)).SpilledBytes, s_input.Text.Length, long.MaxValue);
    }

    [Fact]
    public async Task A_shuffle_keeps_its_order()
    {
        var job = _job with { Format = new LineFormat { Ordering = LineOrdering.Random } };
        await StopAt(job, SortPhase.Partition);

        var report = await FileSort.SortAsync(job);

        Assert.Equal((report.Splits, 0), (report.ResumedSplits, report.Warnings.Count));
        Assert.Equal(s_input.Text.Split('\n').Order(), string.Concat(KeyedLines.Read(job.Output!)).Split('\n').Order());
    }

    [Fact]
    public async Task A_job_that_died_after_its_commit_may_replace_its_own_parts_but_no_others()
    {
        await StopAt(_job, SortPhase.Commit);
        await FileSort.SortAsync(_job with { Checkpoint = null, Unique = true });
        Assert.Contains("--overwrite", Refusal(_job));
        await FileSort.SortAsync(_job with { Checkpoint = null, Overwrite = true });
        Assert.Contains("--overwrite", Refusal(_job with { Parts = 2 }));

        Assert.Equal(Parts, (await AssertAsClean(_job)).ResumedParts);
    }

    [Fact]
    public async Task Jobs_that_share_a_folder_leave_each_other_and_its_owner_alone()
    {
        Directory.CreateDirectory(_job.Checkpoint!);
        var foreign = _temp.Write("saved/job", "mine");
        var other = _job with { Output = _temp["other"], Unique = true };
        SortException? twin = null;
        await StopAt(_job, SortPhase.Commit, () =>
        {
            twin = Assert.Throws<SortException>(() => FileSort.Sort(_job, null, default));
            Assert.Empty(FileSort.Sort(other, null, default).Warnings);
        });

        Assert.Contains("is running", twin!.Message);
        Assert.Contains("left alone", Assert.Single((await FileSort.SortAsync(other with { Overwrite = true })).Warnings));
        Assert.Equal(Parts, (await FileSort.SortAsync(_job)).ResumedParts);
        Assert.Equal([foreign], Directory.GetFileSystemEntries(_job.Checkpoint!));
    }

    [Fact]
    public void Two_nodes_may_save_the_same_part_at_once_and_either_copy_serves()
    {
        var paths = new CheckpointPaths("saved", _temp.Path, "first", _temp.Path);
        Directory.CreateDirectory(_temp[SavedParts.FolderName]);
        var (piece, sum) = (new Piece(3, 0, new Rank(5, 10), new Rank(6, 12)), new Checksum());
        sum.Append("a\n"u8);
        PartNote Run(string start, int attempt, Action? meanwhile = null)
        {
            File.WriteAllText((paths with { Start = start }).Probe, "");
            using var work = new SavedWork(paths with { Start = start }, path => path);
            return work.Parts!.LoadOrMerge(piece with { Attempt = attempt }, new WorkContext(), () =>
            {
                Assert.Equal("first", start);
                _temp.Write(Staging.PieceName(3, attempt), "a\n");
                meanwhile?.Invoke();
                return [new PartNote(1, 2, 0, new Receipt(attempt, 2, sum.Value), "a", "a")];
            })[0];
        }

        Run("first", 0, () => Run("first", 1));
        File.Delete(Directory.GetFiles(_temp[SavedParts.FolderName]).Order().First());

        Assert.Equal(7, Run("second", 7).Receipt.Attempt);
        Assert.Equal("a\n", File.ReadAllText(_temp[Staging.PieceName(3, 7)]));
    }

    [Fact]
    public void What_could_not_be_resumed_is_refused_before_any_work()
    {
        Assert.StartsWith("standard input is not a regular file", Refusal(_job with { Inputs = [], InputStream = new MemoryStream() }));
        Assert.Contains("--shared-files", Refusal(_job with { Cluster = new ClusterOptions { Contacts = [] } }));
        Assert.Contains("lies in the output", Refusal(_job with { Checkpoint = _temp["out/saved"] }));
        Assert.Contains("names a folder", Refusal(_job with { Checkpoint = _job.Inputs[0] }));
        Assert.Contains("missing.txt", Refusal(_job with { Inputs = [_temp["missing.txt"]] }));
        Assert.Equal(_job.Inputs, Directory.GetFileSystemEntries(_temp.Path));
    }

    public void Dispose() => _temp.Dispose();

    private static async Task StopAt(FileSortOptions job, SortPhase phase, Action? first = null)
    {
        using var stop = new CancellationTokenSource();
        var progress = new Reports(value =>
        {
            if (value.Phase == phase && !stop.IsCancellationRequested)
            {
                first?.Invoke();
                stop.Cancel();
            }
        });
        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => FileSort.SortAsync(job, progress, stop.Token));
    }

    private static string Refusal(FileSortOptions job) => Assert.Throws<SortException>(() => FileSort.Sort(job, null, default)).Message;

    private static string[] Content(string path) => File.Exists(path)
        ? [Convert.ToHexString(File.ReadAllBytes(path))]
        : [.. Directory.GetFileSystemEntries(path).Order().SelectMany(Content)];

    private async Task<SortReport> AssertAsClean(FileSortOptions job)
    {
        var clean = _temp[$"{Guid.NewGuid():N}{Path.GetExtension(job.Output)}"];
        var (report, expected) = (await FileSort.SortAsync(job), await FileSort.SortAsync(job with { Checkpoint = null, Output = clean }));
        Assert.Equal(Content(clean), Content(job.Output!));
        Assert.Equal(expected.Records, report.Records);
        Assert.Equal(expected.Warnings, report.Warnings.Where(warning => !warning.Contains("checkpoint")));
        Assert.False(Directory.Exists(job.Checkpoint));
        return report;
    }

    private string[] SavedFiles() => Directory.GetFiles(_job.Checkpoint!, "*", SearchOption.AllDirectories);

    /// <summary>One value does not fit its column, which a resumed job must still warn of.</summary>
    private string Table()
    {
        var rows = Enumerable.Range(0, s_input.Text.Length / 12).Select(i => $"{i * 31 % 997},\"a b c\"\n");
        return _temp.Write("in.csv", $"n,text\n{string.Concat(rows)}x,y\n");
    }

    private string Gzip(int copies = 1)
    {
        using var file = new GZipStream(File.Create(_temp["in.txt.gz"]), CompressionLevel.Fastest);
        file.Write(Encoding.UTF8.GetBytes(string.Concat(Enumerable.Repeat(s_input.Text, copies))));
        return _temp["in.txt.gz"];
    }

    private sealed class Reports(Action<SortProgress> take) : IProgress<SortProgress>
    {
        public void Report(SortProgress value) => take(value);
    }
}
