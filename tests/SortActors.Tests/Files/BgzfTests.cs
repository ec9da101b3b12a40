using HistoSort.Storage.Compression;

namespace HistoSort.Tests.Files;

public sealed class BgzfTests : IDisposable
{
    private readonly TempFolder _temp = new();

    public void Dispose() => _temp.Dispose();

    [Theory]
    [InlineData(7, 100, null)]
    [InlineData(1000, 100, null)]
    [InlineData(1000, 3000, false)]
    [InlineData(1000, 3000, true)]
    public async Task A_file_is_split_by_its_blocks_wherever_they_cut_its_records(int blockBytes, int splitBytes, bool? sharedFiles)
    {
        var lines = new KeyedLines(1, 500);
        var job = Job(Compressed.InBlocks(lines.Text.TrimEnd(), blockBytes)) with
        {
            SplitSize = splitBytes,
            Cluster = sharedFiles is { } shared ? (await TestCluster.Shared).Options with { SharedFiles = shared } : null,
        };

        var report = await FileSort.SortAsync(job);

        Assert.Equal(string.Concat(lines.Sorted()), File.ReadAllText(job.Output!));
        Assert.InRange(report.Splits, lines.Text.Length / splitBytes / 2, (lines.Text.Length / splitBytes) + 1);
    }

    [Fact]
    public async Task A_table_keeps_its_header_and_its_quoted_lines_and_a_fault_its_line()
    {
        var rows = Enumerable.Range(0, 300).Select(i => $"{299 - i},\"a\n{i},b\"\n").ToArray();
        var job = Job(Compressed.InBlocks("k,v\n" + string.Concat(rows), 50)) with
        {
            Format = new CsvFormat(SortColumn.Parse("k:number")),
            SplitSize = 90,
        };

        await FileSort.SortAsync(job);
        Assert.Equal("k,v\n" + string.Concat(rows.Reverse()), File.ReadAllText(job.Output!));

        _temp.Write("in", Compressed.InBlocks("k,v\n" + string.Concat(Enumerable.Repeat("1,a\n", 300)) + "x,b\n", 50));
        Assert.EndsWith("line 302", Assert.Single((await FileSort.SortAsync(job)).Warnings), StringComparison.Ordinal);
    }

    [Theory, InlineData(false), InlineData(true)]
    public async Task A_file_that_was_cut_between_blocks_is_refused(bool merge)
    {
        var job = Job(Compressed.InBlocks("a 1\nb 2\n", 4)[..^Bgzf.EndMarker.Length]) with { Merge = merge };

        var error = await Assert.ThrowsAsync<SortException>(() => FileSort.SortAsync(job));

        Assert.StartsWith($"{job.Inputs[0]}: it has no BGZF end marker", error.Message, StringComparison.Ordinal);
    }

    [Fact]
    public async Task An_ordinary_member_may_follow_the_blocks()
    {
        var job = Job([.. Compressed.InBlocks("c\n", 4), .. Compressed.By("gzip")]);

        await FileSort.SortAsync(job);

        Assert.Equal("a\nb\nc\n", File.ReadAllText(job.Output!));
    }

    // Splits end where blocks do, so a block that the index passed over would be read by none.
    [Theory, InlineData(0), InlineData(3), InlineData(5)]
    public async Task A_block_with_a_wrong_size_is_damage(byte size)
    {
        var bytes = Compressed.InBlocks("a 1\nb 2\nc 3\n", 4);
        bytes[Bgzf.BlockSize(bytes) - sizeof(int)] = size;

        var error = await Assert.ThrowsAsync<SortException>(() => FileSort.SortAsync(Job(bytes) with { SplitSize = 4 }));

        Assert.Contains("damaged", error.Message, StringComparison.Ordinal);
    }

    [Theory, InlineData(0), InlineData(1 << 20), InlineData((1 << 20) + 70_000)]
    public void Bytes_that_do_not_compress_fit_their_blocks_and_only_the_end_has_a_marker(int length)
    {
        var (content, file) = (new byte[length], new MemoryStream());
        new Random(1).NextBytes(content);
        using (var compressor = new BlockCompressor(file, Codec.Gzip, threads: 2))
        {
            compressor.Write(content);
        }

        var stored = file.ToArray();
        Assert.Equal(stored.Length - Bgzf.EndMarker.Length, stored.AsSpan().IndexOf(Bgzf.EndMarker));
        Assert.Equal(length, BgzfIndex.Of(new LookaheadStream(new MemoryStream(stored)))?.ContentSize);
    }

    private FileSortOptions Job(byte[] input) =>
        new() { Inputs = [_temp.Write("in", input)], Format = KeyedLines.Format, Output = _temp["out"] };
}
