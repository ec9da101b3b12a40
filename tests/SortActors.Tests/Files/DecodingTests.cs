using System.IO.Compression;
using System.Text;
using HistoSort.Storage.Compression;

namespace HistoSort.Tests.Files;

/// <summary>What is taken for compressed, and what the decoders make of files that are joined, padded, cut or damaged.</summary>
public sealed class DecodingTests : IDisposable
{
    private readonly TempFolder _temp = new();

    private static readonly string[] s_checked =
        ["gzip", "bgzip", "zstd --long=31", "xz", "bzip2", "lz4", "lz4 -BX --content-size", "zip -0", "zip - -"];

    public static TheoryData<string> Commands => [.. s_checked, "lzma"];

    public static TheoryData<string> WithChecksums => [.. s_checked];

    public void Dispose() => _temp.Dispose();

    [Theory, MemberData(nameof(Commands))]
    public void Joined_files_are_read_to_their_end_and_a_cut_is_an_error(string command)
    {
        var one = Compressed.By(command);
        byte[] two = [.. one, .. one];

        Assert.Equal("b\na\nb\na\n", Unpack(one, two));
        Assert.All(
            Enumerable.Range(1, two.Length - 1).Where(length => length != one.Length),
            length => Assert.Throws<InvalidDataException>(() => Unpack(one, two[..length])));
    }

    [Theory, MemberData(nameof(Commands))]
    public void A_member_may_be_followed_by_one_of_another_form(string command)
    {
        var one = Compressed.By(command);
        foreach (var other in (string[])["gzip", "zstd --long=31", "xz", "bzip2", "lz4", "lzma"])
        {
            byte[] mixed = [.. one, .. Compressed.By(other), .. one];

            Assert.Equal("b\na\nb\na\nb\na\n", Unpack(one, mixed));
            Assert.Throws<InvalidDataException>(() => Unpack(one, mixed[..(mixed.Length - one.Length - 1)]));
        }

        Assert.Equal("b\na\nb\na\n", Unpack(one, [.. one, .. Compressed.By("compress")]));
    }

    [Fact]
    public void A_gzip_member_may_hold_magic_numbers_and_end_anywhere_in_a_buffer()
    {
        var frame = Compressed.By("zstd --long=31");
        foreach (var size in Enumerable.Range(0, 60).SelectMany(i => (int[])[8140 + i, 81_860 + i]))
        {
            byte[] content = [.. frame, .. Enumerable.Repeat((byte)'x', size), .. size % 2 == 0 ? frame : []];
            var packed = new MemoryStream();
            using (var gzip = new GZipStream(packed, CompressionLevel.NoCompression))
            {
                gzip.Write(content);
            }

            Assert.True(Encoding.UTF8.GetString(content) + "b\na\n" == Unpack(packed.ToArray(), [.. packed.ToArray(), .. frame]));
        }
    }

    [Theory, InlineData(CompressionLevel.NoCompression), InlineData(CompressionLevel.Optimal)]
    public async Task A_zip_archive_is_read_only_if_it_has_one_file(CompressionLevel level)
    {
        var lines = new KeyedLines(3, 20_000);
        string Archive(params string[] files)
        {
            using var zip = new ZipArchive(File.Create(_temp["in.zip"]), ZipArchiveMode.Create);
            foreach (var text in files)
            {
                using var entry = zip.CreateEntry($"{text.Length}.txt", level).Open();
                entry.Write(Encoding.ASCII.GetBytes(text));
            }

            return _temp["in.zip"];
        }

        Assert.True(string.Concat(lines.Sorted()) == await SortAsync(Archive(lines.Text), KeyedLines.Format));
        Assert.Equal("", await SortAsync(Archive("")));
        foreach (var files in (string[][])[["a\n", "bb\n"], ["a\n", lines.Text], [lines.Text, ""], ["", "a\n"]])
        {
            var error = await Assert.ThrowsAsync<SortException>(() => SortAsync(Archive(files)));
            Assert.Contains("more than one file", error.Message, StringComparison.Ordinal);
        }
    }

    [Theory, InlineData(0, 0), InlineData(1, 1)]
    public async Task A_compress_file_that_ends_inside_a_line_gets_a_warning(int cut, int warnings)
    {
        var input = _temp.Write("in.Z", Compressed.By("compress")[..^cut]);

        var report = await FileSort.SortAsync(new FileSortOptions { Inputs = [input], Format = new LineFormat(), Output = _temp["out"] });

        Assert.Equal(warnings, report.Warnings.Count(warning => warning.Contains("cut short", StringComparison.Ordinal)));
        Assert.Equal("a\nb\n", File.ReadAllText(_temp["out"]));
    }

    [Theory, MemberData(nameof(WithChecksums))]
    public void A_flipped_bit_is_an_error_or_changes_nothing(string command)
    {
        var one = Compressed.By(command);
        var refused = 0;
        for (var place = 0; place < 2 * one.Length; place++)
        {
            byte[] damaged = [.. one, .. one];
            damaged[place] ^= (byte)(1 << (place % 8));
            try
            {
                Assert.Equal("b\na\nb\na\n", Unpack(one, damaged));
            }
            catch (Exception error) when (error is InvalidDataException or UndecodableException)
            {
                refused++;
            }
        }

        Assert.InRange(refused, one.Length / 3, 2 * one.Length);
    }

    [Theory, InlineData("gzip"), InlineData("bgzip"), InlineData("xz"), InlineData("bzip2")]
    public void Zeros_may_pad_a_file_and_nothing_else_may_follow_it(string command)
    {
        var one = Compressed.By(command);
        foreach (var zeros in (int[])[0, 1, 4, 512, 200_000])
        {
            Assert.Equal("b\na\n", Unpack(one, [.. one, .. new byte[zeros]]));
            Assert.Throws<InvalidDataException>(() => Unpack(one, [.. one, .. new byte[zeros], .. "c\n"u8]));
            Assert.Throws<InvalidDataException>(() => Unpack(one, [.. one, .. new byte[zeros], 0x1F, 0, 0]));
        }
    }

    [Theory, InlineData(CompressionLevel.NoCompression), InlineData(CompressionLevel.Optimal)]
    public void Zeros_inside_a_gzip_member_are_not_padding(CompressionLevel level)
    {
        var packed = new MemoryStream();
        using (var gzip = new GZipStream(packed, level))
        {
            gzip.Write(new byte[100_000]);
        }

        var whole = packed.ToArray();
        Assert.Equal(new string('\0', 100_000), Unpack(whole, whole));
        Assert.Throws<InvalidDataException>(() => Unpack(whole, whole[..(whole.Length / 2)]));
        Assert.Throws<InvalidDataException>(() => Unpack(whole, whole[..^1]));
    }

    [Theory, InlineData(0), InlineData(4), InlineData(5000)]
    public async Task Skippable_zstd_frames_may_stand_anywhere(int size)
    {
        byte[] skipped = [0x5E, 0x2A, 0x4D, 0x18, .. BitConverter.GetBytes(size), .. new byte[size]];
        var frame = Compressed.By("zstd --long=31");

        Assert.Equal("a\na\nb\nb\n", await SortAsync(_temp.Write("in", [.. skipped, .. frame, .. skipped, .. frame, .. skipped])));
    }

    [Theory]
    [InlineData("BZh9")]
    [InlineData("BZh91AY&SYand more text")]
    [InlineData("\u001f\u008b is not enough")]
    [InlineData("\u001f\u008b\bhas reserved flags")]
    [InlineData("\u001f\u008b\b\ba name that never ends")]
    [InlineData("(\u00b5/\u00fdhas a reserved bit")]
    [InlineData("P*M\u0018 skips past the end")]
    [InlineData("\u00fd7zXZ\0\0\u0001bad checksum")]
    [InlineData("\u001f\u001eunit and record separators")]
    [InlineData("\u001f\u009dis no width of codes")]
    [InlineData("]\0\0is no dictionary size\0")]
    public async Task A_magic_number_without_a_valid_header_is_text(string line) =>
        Assert.Equal(line + "\n", await SortAsync(_temp.Write("in", Encoding.Latin1.GetBytes(line))));

    [Theory, InlineData("gzip", "in.gz"), InlineData("lz4", "in.lz4"), InlineData("lzma", "in.lzma")]
    [InlineData("zip -0", "in.zip"), InlineData("compress", "in.Z")]
    public async Task Binary_records_are_decompressed_only_by_name(string command, string name)
    {
        var bytes = Compressed.By(command);
        var format = new BinaryFormat(recordSize: 1);

        Assert.Equal(Encoding.Latin1.GetString([.. bytes.Order()]), await SortAsync(_temp.Write("in", bytes), format));
        Assert.Equal("\n\nab", await SortAsync(_temp.Write(name, bytes), format));
    }

    [Fact]
    public async Task A_job_that_ignores_compression_takes_and_writes_bytes_as_they_are()
    {
        var options = new FileSortOptions
        {
            Inputs = [_temp.Write("a.gz", "z\n"), _temp.Write("empty.gz", ""), _temp.Write("b", Compressed.By("gzip"))],
            Format = new LineFormat(),
            IgnoresCompression = true,
        };

        foreach (var name in (string[])["out.gz", "out.xz", "out.parquet"])
        {
            await FileSort.SortAsync(options with { Output = _temp[name] });

            Assert.Equal(Compressed.By("gzip").Length + "\nz\n".Length, new FileInfo(_temp[name]).Length);
            Assert.Contains("z\n", File.ReadAllText(_temp[name], Encoding.Latin1), StringComparison.Ordinal);
        }
    }

    [Fact]
    public async Task A_parts_folder_with_plain_parts_under_a_newly_decoded_name_verifies()
    {
        await FileSort.SortAsync(
            new FileSortOptions { Inputs = [_temp.Write("in.txt", "b\na\n")], Format = new LineFormat(), Output = _temp["p"], Parts = 1 });
        File.Move(_temp["p/part-00000.txt"], _temp["p/part-00000.bgz"]);
        _temp.Write("p/_manifest.json", File.ReadAllText(_temp["p/_manifest.json"]).Replace(".txt", ".bgz", StringComparison.Ordinal));

        var result = await FileCheck.VerifyAsync(new FileCheckOptions { Path = _temp["p"] });

        Assert.Equal((2, 0), (result.Records, result.Problems.Count));
    }

    /// <summary>Decodes with the codec that a whole file's header names.</summary>
    private static string Unpack(byte[] whole, byte[] stored)
    {
        var codec = CompressionHeader.Recognize(whole);
        Assert.NotEqual(Codec.None, codec);
        using var reader = new StreamReader(codec.Decompress(new MemoryStream(stored)));
        return reader.ReadToEnd();
    }

    private async Task<string> SortAsync(string input, FileFormat? format = null)
    {
        await FileSort.SortAsync(new FileSortOptions { Inputs = [input], Format = format ?? new LineFormat(), Output = _temp["out"] });
        return File.ReadAllText(_temp["out"], Encoding.Latin1);
    }
}
