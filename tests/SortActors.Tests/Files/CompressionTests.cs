using System.IO.Compression;
using System.Text;
using HistoSort.Storage.Compression;

namespace HistoSort.Tests.Files;

public sealed class CompressionTests : IDisposable
{
    private readonly TempFolder _temp = new();

    [Theory]
    [InlineData(".gz", 0)]
    [InlineData(".gz", 60_000)]
    [InlineData(".zst", 0)]
    [InlineData(".zst", 60_000)]
    public async Task A_compressed_output_holds_the_sorted_records_and_does_not_depend_on_the_threads(string extension, int count)
    {
        var input = new KeyedLines(1, count);
        var options = new FileSortOptions
        {
            Inputs = [_temp.Write("in", input.Text)],
            Format = KeyedLines.Format,
            Output = _temp["one" + extension],
            Parallelism = 1,
        };

        await FileSort.SortAsync(options);
        await FileSort.SortAsync(
            options with { Inputs = [options.Output], Output = _temp["two" + extension], Parallelism = 3, SplitSize = 100_000 });

        var stored = File.ReadAllBytes(options.Output);
        using Stream reader = extension == ".gz"
            ? new GZipStream(new MemoryStream(stored), CompressionMode.Decompress)
            : new ZstdSharp.DecompressionStream(new MemoryStream(stored));
        Assert.NotEmpty(stored);
        Assert.Equal(string.Concat(input.Sorted()), new StreamReader(reader).ReadToEnd());
        Assert.Equal(stored, File.ReadAllBytes(_temp["two" + extension]));
    }

    [Theory]
    [InlineData(".gz")]
    [InlineData(".zst")]
    public void A_file_that_is_cut_anywhere_inside_a_member_is_an_error(string extension)
    {
        var codec = Codecs.Of(extension);
        var (first, second) = (Pack(codec, new KeyedLines(1, 20).Text), Pack(codec, new KeyedLines(2, 20).Text));
        byte[] whole = [.. first, .. second];

        Assert.Equal(new KeyedLines(1, 20).Text + new KeyedLines(2, 20).Text, Unpack(codec, whole));
        foreach (var length in Enumerable.Range(1, whole.Length - 1).Where(length => length != first.Length))
        {
            Assert.Throws<InvalidDataException>(() => Unpack(codec, whole[..length]));
        }
    }

    [Theory]
    [InlineData(".gz")]
    [InlineData(".zst")]
    public async Task A_damaged_later_member_fails_the_job_by_name_and_leaves_no_output(string extension)
    {
        var member = Pack(Codecs.Of(extension), "b\na\n");
        var input = _temp.Write("in" + extension, [.. member, 0x55, .. member[1..]]);

        var error = await Assert.ThrowsAsync<SortException>(() =>
            FileSort.SortAsync(new FileSortOptions { Inputs = [input], Format = new LineFormat(), Output = _temp["out"] }));

        Assert.StartsWith($"{input}: the data is damaged", error.Message, StringComparison.Ordinal);
        Assert.Equal([input], Directory.GetFileSystemEntries(_temp.Path));
    }

    [Theory]
    [InlineData(".gz", 3, true)]
    [InlineData(".gz", 300, false)]
    [InlineData(".zst", 3, true)]
    [InlineData(".zst", 30, false)]
    public async Task A_merge_opens_no_more_decoders_than_fit_and_gives_the_same_bytes_either_way(string extension, int count, bool fits)
    {
        var texts = Enumerable.Range(0, count).Select(seed => string.Concat(new KeyedLines(seed, 5).Sorted())).ToArray();
        var options = new FileSortOptions { Inputs = [], Format = KeyedLines.Format, Merge = true, MemoryLimit = 8 << 20 };
        var packed = texts.Select((text, i) => _temp.Write(i + extension, Pack(Codecs.Of(extension), text))).ToArray();

        await FileSort.SortAsync(
            options with { Inputs = [.. texts.Select((text, i) => _temp.Write($"{i}.txt", text))], Output = _temp["of-plain"] });
        var report = await FileSort.SortAsync(options with { Inputs = packed, Output = _temp["of-packed"] });

        Assert.Equal(File.ReadAllBytes(_temp["of-plain"]), File.ReadAllBytes(_temp["of-packed"]));
        Assert.Equal(fits, !report.Timeline.Any(task => task.Phase == SortPhase.Run));
    }

    [Theory]
    [InlineData(".gz")]
    [InlineData(".zst")]
    public void A_compressor_whose_file_failed_compresses_no_block_twice(string extension)
    {
        var (codec, file) = (Codecs.Of(extension), new FailingOnce());
        var compressor = new BlockCompressor(file, codec, threads: 1);

        Assert.Throws<IOException>(() => compressor.Write(Encoding.ASCII.GetBytes(new string('a', 1 << 20) + new string('b', 1 << 20))));
        compressor.Dispose();

        Assert.Equal(new string('b', 1 << 20), Unpack(codec, file.ToArray()));
    }

    public void Dispose() => _temp.Dispose();

    private static byte[] Pack(Codec codec, string text)
    {
        var packed = new MemoryStream();
        codec.Compress(Encoding.UTF8.GetBytes(text), packed);
        return packed.ToArray();
    }

    private static string Unpack(Codec codec, byte[] stored)
    {
        using var reader = new StreamReader(codec.Decompress(new MemoryStream(stored)));
        return reader.ReadToEnd();
    }

    private sealed class FailingOnce : MemoryStream
    {
        private bool _failed;

        public override void Write(byte[] buffer, int offset, int count)
        {
            if (!Interlocked.Exchange(ref _failed, true))
            {
                throw new IOException();
            }

            base.Write(buffer, offset, count);
        }
    }
}
