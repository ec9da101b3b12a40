using HistoSort.Partitioning;
using HistoSort.Pipeline.Files;
using HistoSort.Storage.Input;
using HistoSort.Storage.Output;

namespace HistoSort.Tests.Files;

public sealed class CommitTests : IDisposable
{
    private readonly TempFolder _temp = new();
    private readonly FileSortOptions _parts;

    public CommitTests() =>
        _parts = new FileSortOptions
        {
            Inputs = [_temp.Write("in.txt", "d\nb\na\nc\n")],
            Format = new LineFormat(),
            Output = _temp["out"],
            Parts = 4,
        };

    [Fact]
    public async Task Overwriting_replaces_the_old_parts_and_nothing_else()
    {
        await FileSort.SortAsync(_parts with { Inputs = [_temp.Write("in.log", "x\n")] });
        string[] theirs = ["notes.txt", "part-00000-spark.txt", "part-00001.txt.bak", "part-7.txt"];
        Array.ForEach(theirs, name => _temp.Write($"out/{name}", "mine"));

        await Assert.ThrowsAsync<SortException>(() => FileSort.SortAsync(_parts));
        await FileSort.SortAsync(_parts with { Parts = 2, Overwrite = true });

        Assert.Equal(theirs.Concat(["_manifest.json", "part-00000.txt", "part-00001.txt"]).Order(), Names("out"));
        Assert.All(theirs, name => Assert.Equal("mine", File.ReadAllText(_temp[$"out/{name}"])));
    }

    [Fact]
    public async Task A_manifest_cannot_make_an_overwrite_delete_outside_its_folder()
    {
        await FileSort.SortAsync(_parts);
        var manifest = _temp["out/_manifest.json"];
        File.WriteAllText(manifest, File.ReadAllText(manifest).Replace("part-00003.txt", "../in.txt", StringComparison.Ordinal));

        await FileSort.SortAsync(_parts with { Overwrite = true });

        Assert.True(File.Exists(_temp["in.txt"]));
    }

    [Theory]
    [InlineData(SortPhase.Run)]
    [InlineData(SortPhase.Partition)]
    [InlineData(SortPhase.Merge)]
    [InlineData(SortPhase.Commit)]
    public async Task A_job_cancelled_in_any_phase_leaves_the_old_output_as_it_was(SortPhase phase)
    {
        await FileSort.SortAsync(_parts);
        _temp.Write("old", "old\n");
        var before = Snapshot();

        foreach (var options in (FileSortOptions[])
        [
            _parts with { Parts = 3, Overwrite = true },
            _parts with { Output = _temp["new"] },
            _parts with { Output = _temp["old"], Parts = null },
        ])
        {
            using var cancellation = new CancellationTokenSource();
            var progress = new Reaction(now => now.Phase == phase, cancellation.Cancel);
            await Assert.ThrowsAnyAsync<OperationCanceledException>(() =>
                FileSort.SortAsync(options with { SplitSize = 2, Parallelism = 2 }, progress, cancellation.Token));
        }

        Assert.Equal(before, Snapshot());
    }

    [Fact]
    public async Task An_input_that_is_rewritten_meanwhile_fails_the_job_and_one_that_grows_does_not()
    {
        var lines = new KeyedLines(1, 200);
        var options = new FileSortOptions
        {
            Inputs = [_temp["log"]],
            Format = KeyedLines.Format,
            Output = _temp["sorted"],
            SplitSize = 100,
            Parallelism = 1,
        };

        _temp.Write("log", lines.Text);
        await FileSort.SortAsync(options, new Reaction(now => now.Phase == SortPhase.Run, () => File.AppendAllText(_temp["log"], "a 1\n")));
        Assert.Equal(string.Concat(lines.Sorted()), File.ReadAllText(_temp["sorted"]));

        var rewrite = new Reaction(now => now.Phase == SortPhase.Run, () => File.SetLastWriteTimeUtc(_temp["log"], DateTime.UnixEpoch));
        var error = await Assert.ThrowsAsync<SortException>(() => FileSort.SortAsync(options, rewrite));
        Assert.Contains("log changed while it was being sorted", error.Message, StringComparison.Ordinal);
    }

    [Fact]
    public async Task A_larger_file_that_takes_the_name_of_an_input_is_not_taken_for_its_growth()
    {
        var options = new FileSortOptions
        {
            Inputs = [_temp["log"]],
            Format = KeyedLines.Format,
            Output = _temp["sorted"],
            SplitSize = 100,
            Parallelism = 1,
        };
        _temp.Write("log", new KeyedLines(1, 200).Text);
        var replace = new Reaction(_ => File.Exists(_temp["next"]), () => File.Move(_temp["next"], _temp["log"], overwrite: true));
        _temp.Write("next", new KeyedLines(2, 400).Text);

        var error = await Assert.ThrowsAsync<SortException>(() => FileSort.SortAsync(options, replace));

        Assert.Contains("log changed while it was being sorted", error.Message, StringComparison.Ordinal);
    }

    [Fact]
    public async Task A_commit_that_fails_halfway_leaves_the_old_parts_and_no_new_folder()
    {
        await FileSort.SortAsync(_parts);

        // The parts take this extension, which makes their names too long to be renamed to.
        var failing = _parts with { Inputs = [_temp.Write("a." + new string('x', 250), "z\n")], Overwrite = true };
        var before = Snapshot();

        await Assert.ThrowsAsync<SortException>(() => FileSort.SortAsync(failing));
        await Assert.ThrowsAsync<SortException>(() => FileSort.SortAsync(failing with { Output = _temp["new/and/deep"] }));

        Assert.Equal(before, Snapshot());
    }

    [Fact]
    public async Task A_file_that_is_named_through_links_to_its_descriptor_is_written_and_not_replaced()
    {
        using (var held = File.OpenHandle(_temp["held"], FileMode.CreateNew, FileAccess.Write, FileShare.ReadWrite))
        {
            File.CreateSymbolicLink(_temp["near"], $"/dev/fd/{held.DangerousGetHandle()}");
            File.CreateSymbolicLink(_temp["far"], "near");
            foreach (var link in (string[])["near", "far"])
            {
                await FileSort.SortAsync(_parts with { Output = _temp[link], Parts = null });
            }
        }

        Assert.Equal("a\nb\nc\nd\na\nb\nc\nd\n", File.ReadAllText(_temp["held"]));
    }

    [Fact]
    public async Task The_staging_folder_of_a_killed_job_is_cleared_and_that_of_a_running_one_is_not()
    {
        Directory.CreateDirectory(_temp["out/.histosort-staging-killed"]);
        _temp.Write("out/.histosort-staging-killed/lock", "");
        using var running = new Staging(_temp["out"]);

        await FileSort.SortAsync(_parts with { Parts = 1 });

        Assert.Equal(new[] { Path.GetFileName(running.Folder), "_manifest.json", "part-00000.txt" }.Order(), Names("out"));
    }

    [Fact]
    public void Pieces_that_come_out_of_order_twice_or_half_are_written_once_and_in_order()
    {
        using var inputs = InputSet.Open(_parts.Inputs, _parts.Format, unique: false);
        var file = new MemoryStream();
        using var ordered = new OrderedPieces(new EncodedFile(file, new FileEncoding(inputs.Format, default, 1)), bufferBytes: 8);
        PieceStream Open(int piece) => ordered.Open(new Piece(piece, 0, default, default), default);

        using (PieceStream second = Open(1), halfOfFirst = Open(0), first = Open(0), again = Open(0))
        {
            second.Write("de"u8);
            halfOfFirst.Write("ab"u8);
            first.Write("a"u8);
            first.Write("bc"u8);
            first.Finish();
            halfOfFirst.Write("c"u8);
            again.Write("abc"u8);
            again.Finish();
            second.Write("f"u8);
            second.Finish();
        }

        Assert.Equal("abcdef"u8.ToArray(), file.ToArray());
    }

    [Fact]
    public void A_data_root_holds_no_path_that_leads_out_of_it()
    {
        Directory.CreateDirectory(_temp["root/deep"]);
        Directory.CreateDirectory(_temp["root-not"]);
        Directory.CreateSymbolicLink(_temp["root/out"], "../root-not");
        Directory.CreateSymbolicLink(_temp["root/in"], "deep");
        File.CreateSymbolicLink(_temp["root/dangling"], _temp["nothing"]);
        var root = new DataRoot(_temp["root"]);

        Assert.EndsWith("/root/deep/new", root.Resolve(_temp["root/in/../in/new"]), StringComparison.Ordinal);
        foreach (var path in (string[])
        [
            _temp["root/../in.txt"], _temp["root-not/x"], _temp["root/out/x"], _temp["root/out/../in.txt"], _temp["root/dangling"], "deep",
        ])
        {
            Assert.Contains("outside", Assert.Throws<SortException>(() => root.Resolve(path)).Message, StringComparison.Ordinal);
        }
    }

    public void Dispose() => _temp.Dispose();

    private IEnumerable<string?> Names(string folder) => Directory.GetFileSystemEntries(_temp[folder]).Select(Path.GetFileName).Order();

    private string[] Snapshot() =>
        [.. Directory.GetFileSystemEntries(_temp.Path, "*", SearchOption.AllDirectories).Order()
            .Select(path => File.Exists(path) ? path + File.ReadAllText(path) : path)];

    /// <summary>Acts on the job's own thread, before it goes on.</summary>
    private sealed class Reaction(Func<SortProgress, bool> when, Action act) : IProgress<SortProgress>
    {
        public void Report(SortProgress value)
        {
            if (when(value))
            {
                act();
            }
        }
    }
}
