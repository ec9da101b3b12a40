using HistoSort.Parquet;
using HistoSort.Parquet.Metadata;
using HistoSort.Parquet.Reading;
using HistoSort.Records;
using ParquetSharp;

namespace HistoSort.Tests.Parquet;

public sealed class ParquetOutputTests : ParquetTest
{
    // Three row groups of output.
    private const string Large = "SELECT i AS k, [i, NULL] AS list, i || repeat('x', 2000) AS text FROM range(20000) t(i)";

    [Theory]
    [InlineData("uncompressed")]
    [InlineData("snappy")]
    [InlineData("gzip")]
    [InlineData("brotli")]
    [InlineData("zstd")]
    [InlineData("lz4_raw")]
    public async Task Schema_field_ids_metadata_and_codec_survive(string codec)
    {
        var input = Make(
            Sales,
            options: $"COMPRESSION {codec}, PARQUET_VERSION v2, FIELD_IDS 'auto', KV_METADATA {{z: 'last', bytes: '\\x00\\xFF'::BLOB}}");
        var output = await SortAsync(input, ByCity);
        Assert.Equal(Sorted(input, OrderByCity), Rows(output));
        foreach (var query in new[]
        {
            "SELECT * EXCLUDE file_name FROM parquet_schema('?')",
            "SELECT hex(key), hex(value) FROM parquet_kv_metadata('?')",
            "SELECT DISTINCT path_in_schema, compression FROM parquet_metadata('?') ORDER BY ALL",
        })
        {
            Assert.Equal(Query(query.Replace("?", input)), Query(query.Replace("?", output)));
        }
    }

    [Fact]
    public async Task Each_column_keeps_its_own_codec()
    {
        using var builder = new WriterPropertiesBuilder();
        using var properties = builder.Compression("a", Compression.Zstd).Compression("b", Compression.Gzip).Build();
        using (var file = new ParquetFileWriter(Folder["in.parquet"], [new Column<int>("a"), new Column<int>("b")], properties))
        using (var group = file.AppendRowGroup())
        {
            ((ColumnWriter<int>)group.NextColumn()).WriteBatch([2, 1]);
            ((ColumnWriter<int>)group.NextColumn()).WriteBatch([3, 4]);
        }

        Assert.Equal(["ZSTD", "GZIP"], Query($"SELECT compression FROM parquet_metadata('{await SortAsync(Folder["in.parquet"], "a")}')"));
    }

    [Fact]
    public async Task Only_columns_that_repeat_their_values_get_a_dictionary()
    {
        var output = await SortAsync(
            Make("SELECT i, i // 8 AS runs, hash(i) % 999 AS scattered, hash(i)::VARCHAR AS once FROM range(20000) t(i)"), "i");
        Assert.Equal(
            ["runs", "scattered"], Query($"SELECT path_in_schema FROM parquet_metadata('{output}') WHERE encodings LIKE '%DICTIONARY%'"));
    }

    [Fact]
    public async Task UTC_nanosecond_timestamps_keep_their_unit_and_flag()
    {
        var input = MakePhysical(LogicalType.Timestamp(isAdjustedToUtc: true, TimeUnit.Nanos), PhysicalType.Int64, [2L, long.MinValue, 1L]);
        using var file = new ParquetFileReader(await SortAsync(input, "k"));
        Assert.True(
            file.FileMetaData.Schema.Column(0).LogicalType is TimestampLogicalType { IsAdjustedToUtc: true, TimeUnit: TimeUnit.Nanos });
        using var column = (ColumnReader<long>)file.RowGroup(0).Column(0);
        var values = new long[3];
        column.ReadBatch(3, values, out _);
        Assert.Equal([long.MinValue, 1L, 2L], values);
    }

    [Theory]
    [InlineData("text,number:desc:nulls-first", "0 1:desc:nulls-first")]
    [InlineData("number,text:ignore-case,nan", "1")]
    [InlineData("text:natural,number", "")]
    [InlineData("text,nan,number", "0")]
    [InlineData("span,text", "")]
    public async Task Sorting_columns_go_only_as_far_as_Parquets_own_order_holds(string by, string expected)
    {
        var input = Make("SELECT 'a' AS text, 1.5::DOUBLE AS number, 'nan'::DOUBLE AS nan, INTERVAL 1 DAY AS span");
        using var file = new ParquetFileReader(await SortAsync(input, by));
        var columns = file.RowGroup(0).MetaData.SortingColumns();
        Assert.Equal(
            expected,
            string.Join(
                ' ',
                columns.Select(key => $"{key.ColumnIndex}{(key.IsDescending ? ":desc" : "")}{(key.NullsFirst ? ":nulls-first" : "")}")));
    }

    [Fact]
    public async Task Row_groups_have_statistics_that_do_not_overlap_and_indexes_that_point_at_their_pages()
    {
        var output = await SortAsync(Make($"{Large} ORDER BY hash(i)"), "k");
        Assert.Equal(
            ["3|true"],
            Query($"""
                SELECT count(*), bool_and(low = before AND high = before + rows - 1)::VARCHAR FROM (
                    SELECT stats_min_value::INT AS low, stats_max_value::INT AS high, row_group_num_rows AS rows,
                        sum(rows) OVER (ORDER BY row_group_id) - rows AS before
                    FROM parquet_metadata('{output}') WHERE path_in_schema = 'k')
                """));

        var bytes = File.ReadAllBytes(output);
        Assert.All(SourceFile.Open(output).Footer.RowGroups.SelectMany(group => group[GroupField.Chunks].Items), chunk =>
        {
            var index = Thrift.Parse(
                bytes.AsMemory((int)chunk[ChunkField.OffsetIndex].Number, (int)chunk[ChunkField.OffsetIndexLength].Number));
            Assert.Equal(
                chunk[ChunkField.Column][ColumnField.DataPage].Number,
                index[OffsetIndexField.Pages].Items.First()[PageField.Offset].Number);
        });
    }

    [Fact]
    public void Records_survive_a_round_trip_however_the_writes_are_cut_and_wherever_the_format_was_sent()
    {
        var input = Make(Large);
        var format = RowFormat.Like(input, SortColumn.Parse("k:desc"));
        using var wire = new MemoryStream();
        format.Write(new BinaryWriter(wire));
        wire.Position = 0;
        var remote = (IContainerFormat)RowFormat.Read(new BinaryReader(wire));

        var records = Records(format, input);
        var random = new Random(1);
        var whole = Encode(format, records, () => records.Length);
        Assert.Equal(whole, Encode(remote, records, () => 1 << random.Next(18)));
        Assert.Equal(records, Records(format, Folder.Write("copy.parquet", whole)));
    }

    private static byte[] Records(RowFormat format, string path)
    {
        using var records = new MemoryStream();
        for (var i = 0; i < format.Sections(path).Count; i++)
        {
            using var section = format.OpenSection(path, i);
            section.CopyTo(records);
        }

        return records.ToArray();
    }

    private static byte[] Encode(IContainerFormat format, ReadOnlySpan<byte> records, Func<int> nextCut)
    {
        using var file = new MemoryStream();
        using (var encoder = format.Encode(file))
        {
            for (int cut; !records.IsEmpty; records = records[cut..])
            {
                encoder.Write(records[..(cut = Math.Min(nextCut(), records.Length))]);
            }
        }

        return file.ToArray();
    }
}
