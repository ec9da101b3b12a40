using System.Text;
using static HistoSort.Tests.HistoSortProcess;

namespace HistoSort.Tests.CommandLine;

public sealed class CompressedFileTests : IDisposable
{
    private const string AllSorted = "a\na\na\na\na\na\na\na\na\nb\nb\nb\nb\nb\nb\nb\nb\nb\n";

    private readonly TempFolder _folder = new();

    public static TheoryData<RunMode> Modes => [.. Enum.GetValues<RunMode>()];

    public void Dispose() => _folder.Dispose();

    [Theory, MemberData(nameof(Modes))]
    public void Each_form_is_read_by_its_header_whatever_its_name(RunMode mode) =>
        Assert.Equal(AllSorted, Encoding.ASCII.GetString(InProcess.Sort(mode.Flags(), AllForms())));

    [Fact]
    public async Task Nodes_that_share_the_files_decode_them_alike()
    {
        string[] flags = ["--shared-files", .. (await TestCluster.Shared).Flags];

        Assert.Equal(AllSorted, Encoding.ASCII.GetString(InProcess.Sort(flags, AllForms())));
    }

    [Theory, InlineData("gzip"), InlineData("zip - -")]
    public void Standard_input_is_read_by_its_header(string command) =>
        Assert.Equal("a\nb\n", Pipe(Compressed.By(command), "sort").Succeeded().Output);

    [Theory, InlineData("in.gz"), InlineData("in.bgz"), InlineData("in.zst"), InlineData("in.xz"), InlineData("in.BZ2")]
    [InlineData("in.lz4"), InlineData("in.lzma"), InlineData("in.zip"), InlineData("in.Z")]
    public void A_compressed_name_on_an_empty_or_a_plain_file_is_refused(string name)
    {
        Assert.Contains($"{name}: the file is empty", Refusal(_folder.Write("a", "a\n"), _folder.Write(name, "")));
        Assert.Contains($"{name}: the data is damaged", Refusal(_folder.Write(name, "plain text that is as long as any header\n")));
    }

    [Fact]
    public void A_form_that_is_not_decoded_is_named_with_its_cure()
    {
        var twice = new MemoryStream();
        Storage.Compression.Codecs.Compress(Storage.Compression.Codec.Zstd, Compressed.By("gzip"), twice);

        Assert.Contains("lz4 -dc", Refusal(_folder.Write("a", Compressed.By("lz4 -l"))));
        Assert.Contains("pack data", Refusal(_folder.Write("p", [0x1F, 0x1E, 0, 0, 0, 1, 1, 0, 0x61, 0x40])));
        Assert.Contains("unzip -p", Refusal(_folder.Write("b", "PK\x03\x04\x14\0")));
        Assert.Contains("brotli -dc", Refusal(_folder.Write("c.br", [0x8B, 0x01, 0x80, 0x62, 0x0A, 0x61, 0x0A, 0x03])));
        Assert.Contains("zlib data", Refusal(_folder.Write("part-00000.deflate", [0x78, 0x9C, 0x4B, 0xE4, 0x02, 0, 0, 0xCE, 0, 0x6C])));
        Assert.Contains("compressed twice", Refusal(_folder.Write("d.zst", twice.ToArray())));
        Assert.Equal(0, InProcess.Run("sort", _folder.Write("words.br", "b\na\n"), "-o", _folder["sorted.br"]));
    }

    [SkippableTheory]
    [InlineData("tar -czf t.tgz a && histosort sort t.tgz")]
    [InlineData("tar --format=ustar -cf t a && histosort sort t --by 1")]
    [InlineData("tar -cf t a && histosort sort < t")]
    public void A_tar_archive_is_not_taken_for_its_files(string script)
    {
        Skip.If(OperatingSystem.IsWindows());
        _folder.Write("a", "b\na\n");

        Shell(_folder, script).Refused("tar -xOf");
    }

    [Theory, InlineData("in.bed.xz", ".bed"), InlineData("in.bed.gzip", ".bed"), InlineData("in.tgz", ".txt")]
    public void Plain_parts_do_not_keep_their_input_s_compressed_name(string name, string extension)
    {
        InProcess.Run("sort", _folder.Write(name, Compressed.By("xz")), "--parts", "1", "-o", _folder["p"]);

        Assert.Equal("a\nb\n", File.ReadAllText(_folder["p/part-00000" + extension]));
    }

    [SkippableFact]
    public void Tabix_indexes_an_output_as_it_is()
    {
        Skip.If(OperatingSystem.IsWindows() || Shell(_folder, "command -v tabix bgzip").ExitCode != 0, "It needs tabix.");
        var rows = Enumerable.Range(0, 80_000).Select(i => (Chromosome: i % 3, Start: i * 7919 % 80_000)).ToArray();
        string Line((int Chromosome, int Start) row) => $"chr{row.Chromosome}\t{row.Start}\t{row.Start + 1}\n";
        _folder.Write("in.bed", string.Concat(rows.Select(Line)));

        var found = Shell(
            _folder,
            "bgzip in.bed && histosort sort -k1,1 -k2,2n in.bed.gz -o out.bed.bgz && gzip -t < out.bed.bgz "
            + "&& tabix -p bed out.bed.bgz && tabix out.bed.bgz chr2:70001-70100");

        Assert.Equal(
            string.Concat(rows.Where(row => row is { Chromosome: 2, Start: >= 70_000 and < 70_100 }).Order().Select(Line)),
            found.Succeeded().Output);
    }

    private static byte[][] AllForms() =>
        [.. ((string[])["gzip", "bgzip", "zstd --long=31", "xz", "bzip2", "lz4", "lzma", "zip - -", "compress"]).Select(Compressed.By)];

    private string Refusal(params string[] inputs) =>
        Assert.Throws<SortException>(() => InProcess.Run(["sort", "-o", _folder["out"], .. inputs])).Message;
}
