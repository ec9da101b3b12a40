using System.Diagnostics;
using Akka.Actor;
using Akka.Configuration;

namespace HistoSort.Tests.Files;

/// <summary>Bits of a running job's own temporary files are flipped, through this process's descriptors.</summary>
public sealed class DamagedSpillTests : IDisposable
{
    private static readonly KeyedLines s_lines = new(1, 20_000);

    private readonly TempFolder _temp = new();
    private readonly TempFolder _spill = new();
    private readonly FileSortOptions _job;
    private int _flipped;

    public DamagedSpillTests()
    {
        Skip.IfNot(OperatingSystem.IsLinux(), "The files have no name but the one under /proc.");
        _job = new FileSortOptions
        {
            Inputs = [_temp.Write("in", s_lines.Text)],
            Format = KeyedLines.Format,
            Output = _temp["out"],
            MemoryLimit = 0,
            SplitSize = 50_000,
            Parallelism = 2,
            TempDirectories = [_spill.Path],
        };
    }

    public void Dispose()
    {
        _temp.Dispose();
        _spill.Dispose();
    }

    [SkippableTheory]
    [InlineData(false)]
    [InlineData(true)]
    public Task The_merge_reports_it(bool compresses) =>
        AssertReportedAsync(FileSort.SortAsync(_job with { CompressTemp = compresses }, new Once(SortPhase.Merge, () => Flip())));

    [SkippableFact]
    public Task The_splitter_search_reports_it() =>
        AssertReportedAsync(FileSort.SortAsync(_job with { Parts = 50 }, new Stop(new Once(SortPhase.Run, () => Flip(every: 1000)))));

    [SkippableFact]
    public async Task A_node_that_sends_a_damaged_slice_reports_it()
    {
        await using var cluster = new TestCluster();
        await cluster.AddSeedAsync();
        await Task.WhenAll(
            cluster.AddNodeAsync(memory: new(0), spill: _spill.Path), cluster.AddNodeAsync(memory: new(0), spill: _spill.Path));
        var job = _job with { Cluster = cluster.Options with { MinNodes = 2 } };

        await AssertReportedAsync(FileSort.SortAsync(job, new Once(SortPhase.Merge, () => Flip(every: 1000))));
    }

    [SkippableFact]
    public void A_spooled_block_of_a_stream_reports_it()
    {
        using var blocks = new Storage.Input.StreamBlocks(_spill.Path);
        using var reader = new Storage.Input.BlockReader(Storage.Input.InputSet.Open(_job.Inputs, _job.Format, false).Format, 50_000);
        reader.Start(new MemoryStream(File.ReadAllBytes(_temp["in"])));
        reader.MoveNext(default);
        blocks.Keep(0, reader);
        blocks.Open(0).CopyTo(Stream.Null);

        Flip();

        Assert.Contains("is damaged", Assert.Throws<SortException>(() => blocks.Open(0).CopyTo(Stream.Null)).Message);
    }

    [SkippableFact]
    public async Task Records_with_a_codec_report_it()
    {
        using var system = ActorSystem.Create(
            "spill", ConfigurationFactory.ParseString($"histosort {{ memory-limit = 1MiB, temp-directories = [\"{_spill.Path}\"] }}"));
        var input = SortInput.From(Enumerable.Range(0, 60_000).Select(i => $"{i * 7919 % 60_000:D40}")) with
        {
            Codec = RecordCodec.Json<string>(),
        };
        await using var shards = await Sorter.For(system).LoadAsync(input);

        Flip();

        await AssertReportedAsync(shards.ToArrayAsync());
    }

    private async Task AssertReportedAsync(Task job)
    {
        var error = await Assert.ThrowsAnyAsync<SortException>(() => job.WaitAsync(Waiting.Patience));

        Assert.NotEqual(0, _flipped);
        Assert.Contains($"a temporary file in '{_spill.Path}' is damaged", error.Message, StringComparison.Ordinal);
        Assert.False(Path.Exists(_temp["out"]));
    }

    /// <summary>Flips a bit near the start of each file, and then one in every so many bytes.</summary>
    private void Flip(int every = int.MaxValue)
    {
        foreach (var path in Directory.GetFiles("/proc/self/fd").Where(IsSpillFile))
        {
            using var file = File.OpenHandle(path, FileMode.Open, FileAccess.ReadWrite, FileShare.ReadWrite);
            var one = new byte[1];
            for (long place = 100; RandomAccess.Read(file, one, place) == 1; place += every, _flipped++)
            {
                one[0] ^= 1;
                RandomAccess.Write(file, one, place);
            }
        }
    }

    private bool IsSpillFile(string descriptor)
    {
        try
        {
            return new FileInfo(descriptor).LinkTarget?.StartsWith(_spill.Path + '/', StringComparison.Ordinal) == true;
        }
        catch (IOException)
        {
            // Another test closed it meanwhile.
            return false;
        }
    }

    /// <summary>Fails a job that gets as far as the merge.</summary>
    private sealed class Stop(IProgress<SortProgress> inner) : IProgress<SortProgress>
    {
        public void Report(SortProgress value) =>
            inner.Report(value.Phase < SortPhase.Merge ? value : throw new UnreachableException("The search did not notice."));
    }
}
