using System.IO.Pipelines;
using System.Text;
using HistoSort.Platform;
using HistoSort.Tests.Files;

namespace HistoSort.Tests.Library;

public sealed class FileStreamTests
{
    [Theory, InlineData(0, null, false), InlineData(3000, null, false), InlineData(3000, 4000, false), InlineData(3000, 4000, true)]
    public async Task A_stream_is_sorted_into_a_stream_and_both_stay_open(int lines, int? splitSize, bool onCluster)
    {
        var input = new KeyedLines(1, lines);
        using MemoryStream from = new(Encoding.UTF8.GetBytes(input.Text)), to = new();
        var options = Job(from, new BufferedStream(to)) with { SplitSize = splitSize };

        await FileSort.SortAsync(options with { Cluster = onCluster ? (await TestCluster.Shared).Options : null });

        Assert.Equal(string.Concat(input.Sorted()), Encoding.UTF8.GetString(to.ToArray()));
        Assert.True(from.CanRead && to.CanWrite);
    }

    [Fact]
    public async Task A_stream_needs_only_the_asynchronous_methods_that_take_memory()
    {
        var input = new KeyedLines(1, 100);
        using MemoryStream from = new(Encoding.UTF8.GetBytes(input.Text)), to = new();

        await FileSort.SortAsync(Job(new MemoryOnly(from), new MemoryOnly(to)));

        Assert.Equal(string.Concat(input.Sorted()), Encoding.UTF8.GetString(to.ToArray()));
    }

    [Fact]
    public async Task A_job_that_waits_for_its_stream_can_be_cancelled()
    {
        var pipe = new Pipe(new PipeOptions(pauseWriterThreshold: 1, resumeWriterThreshold: 1));
        using var cancellation = new CancellationTokenSource();
        var job = FileSort.SortAsync(Job(pipe.Reader.AsStream(), Stream.Null), null, cancellation.Token);

        // The write ends when the job has read it.
        await pipe.Writer.WriteAsync("k1 a\n"u8.ToArray());
        await cancellation.CancelAsync();

        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => job.WaitAsync(Guest.Patience));
    }

    [Fact]
    public async Task A_stream_that_would_be_ignored_is_refused()
    {
        var options = Job(Stream.Null, Stream.Null);

        Assert.Contains(
            "not both", (await Assert.ThrowsAsync<SortException>(() => FileSort.SortAsync(options with { Output = "x" }))).Message);
        Assert.Contains(
            "not be read", (await Assert.ThrowsAsync<SortException>(() => FileSort.SortAsync(options with { Inputs = ["x"] }))).Message);
    }

    private static FileSortOptions Job(Stream input, Stream output) =>
        new() { Inputs = [], Format = KeyedLines.Format, InputStream = input, OutputStream = output };

    private sealed class MemoryOnly(Stream inner) : SequentialStream
    {
        public override ValueTask<int> ReadAsync(Memory<byte> buffer, CancellationToken cancellationToken) =>
            inner.ReadAsync(buffer, cancellationToken);

        public override ValueTask WriteAsync(ReadOnlyMemory<byte> buffer, CancellationToken cancellationToken) =>
            inner.WriteAsync(buffer, cancellationToken);
    }
}
