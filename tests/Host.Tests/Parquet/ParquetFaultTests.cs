using HistoSort.Parquet;
using HistoSort.Parquet.Metadata;
using HistoSort.Parquet.Reading;
using ParquetSharp;

namespace HistoSort.Tests.Parquet;

public sealed class ParquetFaultTests : ParquetTest
{
    [Theory]
    [InlineData("cty", "the nearest is 'city'")]
    [InlineData("lists", "'lists' is a list or map")]
    [InlineData("address.tags.list.element", "is a list or map")]
    [InlineData("address", "such as 'address.zip'")]
    [InlineData("id:natural", "'id' is INT64, which has its own order; leave out :natural")]
    public async Task A_key_that_cannot_be_used_is_refused_by_name(string by, string expected) =>
        Assert.Contains(expected, await RefusalAsync(Job(Make($"{Sales} LIMIT 1"), by)));

    [Theory]
    [InlineData("1::BIGINT AS a, 'x' AS b", "has 'a' as optional INT64 where that has 'a' as optional INT32")]
    [InlineData("1 AS a, 'x'::BLOB AS b", "has 'b' as optional BYTE_ARRAY where")]
    [InlineData("1 AS a", "has no more columns where")]
    public async Task A_file_with_another_schema_is_refused(string columns, string expected)
    {
        var job = Job("", "a") with { Inputs = [Make("SELECT 1 AS a, 'x' AS b"), Make($"SELECT {columns}", "other.parquet")] };
        var message = await RefusalAsync(job);
        Assert.Contains("other.parquet", message);
        Assert.Contains(expected, message);
    }

    [Fact]
    public async Task Files_from_writers_that_spell_one_schema_differently_sort_together()
    {
        using (var file = new ParquetFileWriter(Folder["other.parquet"], [new Column<int?>("a"), new Column<string>("b")]))
        using (var group = file.AppendRowGroup())
        {
            ((ColumnWriter<int>)group.NextColumn()).WriteBatch(1, [1], [], [1]);
            ((ColumnWriter<ByteArray>)group.NextColumn()).WriteBatch(1, [0], [], [default]);
        }

        await FileSort.SortAsync(Job("", "a") with { Inputs = [Make("SELECT 2 AS a, 'x' AS b"), Folder["other.parquet"]] });
        Assert.Equal(["1|", "2|x"], Query($"FROM '{Folder["out.parquet"]}'"));
    }

    [Theory]
    [InlineData("", "an empty file")]
    [InlineData("a,b\n1,2\n", "not a Parquet file")]
    [InlineData("PAR1 and then the disk was full", "cut short")]
    [InlineData("PAR1 its length is text PAR1", "footer is longer than the file")]
    public async Task A_file_that_is_not_whole_is_refused(string content, string expected) =>
        Assert.Contains(expected, await RefusalAsync(Job(Folder.Write("in.parquet", content), "a")));

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public async Task An_encrypted_file_is_refused(bool plainFooter)
    {
        using var secret = new FileEncryptionPropertiesBuilder(new byte[16]);
        using var encryption = (plainFooter ? secret.SetPlaintextFooter() : secret).Build();
        using var builder = new WriterPropertiesBuilder();
        using var properties = builder.Encryption(encryption).Build();
        new ParquetFileWriter(Folder["in.parquet"], [new Column<int>("a")], properties).Dispose();
        Assert.Contains("is encrypted", await RefusalAsync(Job(Folder["in.parquet"], "a")));
    }

    [Fact]
    public async Task A_folder_is_refused_if_it_has_no_files_or_a_column_would_be_lost()
    {
        Directory.CreateDirectory(Folder["table"]);
        Assert.Contains("no Parquet files", await RefusalAsync(Job(Folder["table"], "a")));
        Make("SELECT 1 AS a", "table/year=2020/data.parquet");
        Make("SELECT 1 AS a", "table/year=2021/data.parquet");
        Make("SELECT 1 AS a", "table/data.parquet");
        Assert.Contains("'year' is stored only in the folder's name", await RefusalAsync(Job(Folder["table"], "a")));
    }

    [Theory]
    [InlineData(-1)]
    [InlineData(1)]
    public async Task A_footer_that_miscounts_the_rows_is_an_error(long error)
    {
        var input = Make($"{Sales} LIMIT 100");
        var footer = SourceFile.Open(input).Footer;
        File.AppendAllBytes(input, Footer.Ending(footer.Head, [footer.RowGroups[0].With((GroupField.Rows, Thrift.Of(100 + error)))]));
        Assert.Contains("row group 1: cannot be read as Parquet: column 'id' does not hold the rows", await RefusalAsync(Job(input, "id")));
    }

    [Fact]
    public void Damage_anywhere_gives_one_line_or_a_file_that_can_be_written()
    {
        var sound = File.ReadAllBytes(Make($"{Sales} LIMIT 20", options: "COMPRESSION uncompressed"));
        var random = new Random(6);
        var refusals = 0;
        for (var trial = 0; trial < 400; trial++)
        {
            byte[] damaged = [.. sound];
            damaged[random.Next(damaged.Length)] = (byte)random.Next(256);
            var path = Folder.Write($"{trial}.parquet", damaged);
            try
            {
                var format = RowFormat.Like(path, SortColumn.Parse("1"));
                using var encoder = format.Encode(Stream.Null);
                for (var i = 0; i < format.Sections(path).Count; i++)
                {
                    using var section = format.OpenSection(path, i);
                    section.CopyTo(encoder);
                }
            }
            catch (SortException error)
            {
                Assert.StartsWith(path, error.Message);
                Assert.DoesNotContain('\n', error.Message);
                refusals++;
            }
        }

        Assert.InRange(refusals, 50, 399);
    }

    [Fact]
    public void A_failure_of_the_output_reaches_the_caller_unchanged()
    {
        var input = Make(Sales);
        var format = RowFormat.Like(input, SortColumn.Parse("id"));
        using var section = format.OpenSection(input, 0);
        var encoder = format.Encode(new MemoryStream(new byte[100]));
        section.CopyTo(encoder);
        Assert.Throws<NotSupportedException>(encoder.Dispose);
    }
}
