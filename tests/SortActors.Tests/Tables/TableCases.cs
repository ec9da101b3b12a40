using System.Runtime.InteropServices;
using System.Text;
using static HistoSort.Tests.Tables.ParsedTable;

namespace HistoSort.Tests.Tables;

public sealed class TablesInOneSplit : TableCases
{
    protected override FileSortOptions Configure(FileSortOptions options) => options;
}

public sealed class TablesInTinySplits : TableCases
{
    protected override FileSortOptions Configure(FileSortOptions options) =>
        options with { Parallelism = 3, SplitSize = TinySplit(options) };

    [Fact]
    public async Task A_quoted_newline_survives_every_split_size()
    {
        for (var size = 1; size < QuotedNewline.Length; size++)
        {
            var sorted = await Sort(Csv("id"), [Encoding.UTF8.GetBytes(QuotedNewline)], options => options with { SplitSize = size });
            Assert.Equal(QuotedNewlineSorted, Encoding.UTF8.GetString(sorted.Bytes));
        }
    }
}

public sealed class TablesSpilled : TableCases
{
    protected override FileSortOptions Configure(FileSortOptions options) =>
        options with { MemoryLimit = 1, SplitSize = TinySplit(options) };

    [Fact]
    public async Task The_cases_do_spill() =>
        Assert.True((await Sort(Csv("id"), [Encoding.UTF8.GetBytes(QuotedNewline)])).Report.SpilledBytes > 0);
}

public sealed class TablesOnACluster : TableCases, IAsyncLifetime
{
    private ClusterOptions? _cluster;

    public async Task InitializeAsync() => _cluster = (await TestCluster.Shared).Options;

    public Task DisposeAsync() => Task.CompletedTask;

    protected override FileSortOptions Configure(FileSortOptions options) =>
        options with { Cluster = _cluster, SplitSize = TinySplit(options) };
}

/// <summary>Whole jobs that must give the same bytes however they are run.</summary>
public abstract partial class TableCases
{
    protected const string QuotedNewline =
        "id,t\n2,\"p\n1,q\"\n1,\"r \"\"s\"\"\"\n", QuotedNewlineSorted = "id,t\n1,\"r \"\"s\"\"\"\n2,\"p\n1,q\"\n";

    [Theory]
    [InlineData("id", "id,d\n010,03/02/2020\n007,25/12/2019\n", "id,d\n007,25/12/2019\n010,03/02/2020\n")]
    [InlineData("n", "n\n8\nNaN\n1\n\n3\n", "n\n1\n3\n8\nNaN\n\n")]
    [InlineData("k", "\uFEFF\"k\"\nb\na\n", "\uFEFF\"k\"\na\nb\n")]
    [InlineData("id", QuotedNewline, QuotedNewlineSorted)]
    [InlineData("n", "n\n0.0\n-0.0\n-1.0\n", "n\n-1.0\n0.0\n-0.0\n")]
    [InlineData("n:desc:nulls-first", "n,m\n5,a\n,a\n7,a\n", "n,m\n,a\n7,a\n5,a\n")]
    [InlineData("m,n:desc:nulls-first", "n,m\n5,a\n,a\n7,a\n", "n,m\n,a\n7,a\n5,a\n")]
    [InlineData("t", "t\n2020-01-01T09:30+00:00\n2020-01-01T10:00+02:00\n", "t\n2020-01-01T10:00+02:00\n2020-01-01T09:30+00:00\n")]
    [InlineData("k", "k,v\r\nc,1\r\n\r\nb,2\ra,3", "k,v\r\na,3\r\nb,2\rc,1\r\n\r\n")]
    [InlineData("k", "k,v\n", "k,v\n")]
    [InlineData("k", "", "")]
    [InlineData("a.n:desc", "{\"a\":{\"n\":5}}\n{}\n{\"a\":{\"n\":7}}", "{\"a\":{\"n\":7}}\n{\"a\":{\"n\":5}}\n{}\n")]
    public async Task Rows_move_and_stay_as_typed(string by, string input, string expected) =>
        Assert.Equal(
            expected, Encoding.UTF8.GetString((await Sort(new TableFormat(SortColumn.Parse(by)), [Encoding.UTF8.GetBytes(input)])).Bytes));

    [Fact]
    public async Task Unique_on_two_columns_does_not_join_them()
    {
        var sorted = await Sort(Csv("a,b"), ["a,b,c\nx,yz,1\nxy,z,2\nx,yz,3\n"u8.ToArray()], options => options with { Unique = true });
        Assert.Equal("a,b,c\nx,yz,1\nxy,z,2\n", Encoding.UTF8.GetString(sorted.Bytes));
    }

    [Fact]
    public async Task Several_inputs_share_one_header_and_take_their_types_from_the_first_with_rows()
    {
        var sorted = await Sort(Csv("k"), [[], "k,v"u8.ToArray(), "k,v\n10,a\n8,b"u8.ToArray(), "\uFEFFK,V\n9,c\n"u8.ToArray()]);
        Assert.Equal("k,v\n8,b\n9,c\n10,a\n", Encoding.UTF8.GetString(sorted.Bytes));
    }

    [Fact]
    public async Task Every_part_of_a_UTF_16_table_starts_with_its_mark_title_and_header()
    {
        const string Top = "\uFEFFTitle\r\nk\tv\r\n";
        using var folder = new TempFolder();
        await FileSort.SortAsync(Configure(new FileSortOptions
        {
            Inputs = [folder.Write("t.tsv", Encoding.Unicode.GetBytes(Top + "Ａ\t\"\r\n\"\r\n🌲\t1\r\nz\t2"))],
            Format = Csv("k"),
            Parts = 3,
            Output = folder["parts"],
        }));
        Assert.Equal(
            [Top + "z\t2\r\n", Top + "Ａ\t\"\r\n\"\r\n", Top + "🌲\t1\r\n"],
            Directory.GetFiles(folder["parts"], "*.tsv").Order().Select(part => Encoding.Unicode.GetString(File.ReadAllBytes(part))));
    }

    [Fact]
    public async Task Cells_that_look_like_rows_never_become_rows()
    {
        // From inside a cell, its lines look more like the table than its quotes do, so guesses go wrong.
        var random = new Random(1);
        var rows = Enumerable.Range(0, 12)
            .Select(_ => $"{random.Next(10)},\"\n{string.Concat(Enumerable.Repeat("0,x\n", 2000))}\"\n").ToList();
        var sorted = await Sort(Csv("k"), [Encoding.UTF8.GetBytes("k,v\n" + string.Concat(rows))]);
        Assert.Equal("k,v\n" + string.Concat(rows.OrderBy(row => row[0])), Encoding.UTF8.GetString(sorted.Bytes));
    }

    [Fact]
    public async Task Later_conversion_errors_go_last_with_one_warning_that_counts_them()
    {
        var numbers = string.Concat(Enumerable.Range(0, 3000).Select(n => $"{n},\n"));
        var (bytes, report) = await Sort(Csv("k"), [Encoding.UTF8.GetBytes($"k,v\n{numbers}3000,\"a\nb\"\nlost,\n,\n3001,\nfound,\n")]);
        Assert.Equal($"k,v\n{numbers}3000,\"a\nb\"\n3001,\nfound,\nlost,\n,\n", Encoding.UTF8.GetString(bytes));
        Assert.Equal("number", report.Inferred["column k"]);
        Assert.Matches("^2 values .*'k'.* line 3004$", Assert.Single(report.Warnings));
    }

    [Theory]
    [InlineData("k,v\n1,\"a\nb\"\n2,\"c\n3,d\n", "line 4", "never closes")]
    [InlineData("{\"k\":1}\n\n{\"k\":\n", "line 3", "JSON")]
    public async Task A_broken_record_is_named_by_its_line(string input, params string[] words)
    {
        var error = await Assert.ThrowsAnyAsync<SortException>(() =>
            Sort(new TableFormat(SortColumn.Parse("k")), [Encoding.UTF8.GetBytes(input)]));
        Assert.All(words, word => Assert.Contains(word, error.Message));
    }

    [Fact]
    public async Task Binary_records_keep_the_first_of_each_key()
    {
        var sorted = await Sort(
            new BinaryFormat(3, 0, 1), ["b\n9a\n8b\n1c\0\0a\n2"u8.ToArray()], options => options with { Unique = true });
        Assert.Equal("a\n8b\n9c\0\0"u8.ToArray(), sorted.Bytes);
    }

    [Fact]
    public async Task Raw_floats_keep_their_bits()
    {
        static byte[] Raw(params double[] values) => MemoryMarshal.AsBytes(values.AsSpan()).ToArray();
        Assert.Equal(
            Raw(-1, 0, -0d, 8, double.NaN), (await Sort(new BinaryFormat(BinaryNumber.Float64), [Raw(8, double.NaN, 0, -0d, -1)])).Bytes);
    }

    /// <summary>A few bytes, or enough to keep a larger input to a few dozen splits.</summary>
    protected static long TinySplit(FileSortOptions options) => 3 + (options.Inputs.Sum(input => new FileInfo(input).Length) / 40);

    protected abstract FileSortOptions Configure(FileSortOptions options);

    protected async Task<(byte[] Bytes, SortReport Report)> Sort(
        FileFormat format, byte[][] inputs, Func<FileSortOptions, FileSortOptions>? change = null)
    {
        using var folder = new TempFolder();
        var options = Configure(new FileSortOptions
        {
            Inputs = [.. inputs.Select((bytes, i) => folder.Write($"in{i}", bytes))],
            Format = format,
            Output = folder["out"],
        });
        var report = await FileSort.SortAsync(change?.Invoke(options) ?? options);
        return (await File.ReadAllBytesAsync(folder["out"]), report);
    }
}
