using Apache.Arrow;
using Apache.Arrow.Types;
using static HistoSort.Tests.Parquet.ArrowFiles;

namespace HistoSort.Tests.Parquet;

/// <summary>Inputs whose columns are stored alike but mean different things.</summary>
public sealed class ParquetAgreementTests : ParquetTest
{
    [Theory]
    [InlineData("dur-s.parquet", "dur-ms.parquet", "took", "duration[ms]")]
    [InlineData("f1.parquet", "f2.parquet", "a", "field id")]
    public async Task Units_and_field_ids_must_agree_even_by_name(string first, string second, string by, string expected)
    {
        await DisagreeAsync(Job([Stored(first), Stored(second)], by), expected);
        await DisagreeAsync(Job([Stored(first), Stored(second)], by, unionByName: true), expected);
    }

    [Fact]
    public Task A_duration_is_not_a_plain_integer() =>
        DisagreeAsync(Job([Stored("dur-s.parquet"), Make($"FROM '{Stored("dur-s.parquet")}'")], "took"), "duration[s]", "not given");

    [Fact]
    public Task Time_zones_must_agree() =>
        DisagreeAsync(Job([Zoned("a", "Europe/Oslo"), Zoned("c", "Asia/Tokyo")], "k"), "time zone", "Asia/Tokyo");

    [Fact]
    public Task A_unit_inside_a_struct_must_agree()
    {
        string Nested(string name, IArrowType type) => Write(
            Folder[name],
            ("k", Numbers(1)),
            ("s", new StructArray(new StructType([new Field("d", type, true)]), 1, [One(type)], ArrowBuffer.Empty)));
        return DisagreeAsync(Job([Nested("a", DurationType.Second), Nested("b", DurationType.Nanosecond)], "k"), "'s.d'");
    }

    [Theory]
    [InlineData("unit", "km", "mi")]
    [InlineData("ARROW:extension:name", "pandas.period", "other.thing")]
    public Task Field_metadata_must_agree(string key, string first, string second)
    {
        string With(string value) => Write(Folder[value], [(new Field("k", Int64Type.Default, true, [new(key, value)]), Numbers(1))]);
        return DisagreeAsync(Job([With(first), With(second)], "k"), $"'{first}'", $"'{second}'");
    }

    [Fact]
    public async Task A_unit_that_only_one_file_gives_draws_a_warning()
    {
        var with = Write(Folder["with"], [(new Field("k", Int64Type.Default, true, [new("unit", "km")]), Numbers(1))]);
        var without = Write(Folder["without"], [(new Field("k", Int64Type.Default, true), Numbers(2))]);
        foreach (var inputs in (string[][])[[with, without], [without, with]])
        {
            var warning = Assert.Single(await SortEveryWayAsync(Job(inputs, "k")));
            Assert.Contains("without: column 'k' lacks the Arrow metadata 'unit'", warning);
        }
    }

    [Fact]
    public Task Sparks_calendars_must_agree()
    {
        const string Day = "SELECT DATE '1500-01-01' AS k";
        return DisagreeAsync(
            Job([Make(Day), Make(Day, "old.parquet", "KV_METADATA {'org.apache.spark.legacyDateTime': ''}")], "k"), "legacy");
    }

    [Fact]
    public async Task Writers_that_mean_the_same_sort_together_without_a_word()
    {
        string[] inputs = [Zoned("a", "UTC"), Make("SELECT TIMESTAMPTZ '2020-01-01 00:00:00+00' AS k"), Zoned("b", "+00:00")];
        Assert.Empty(await SortEveryWayAsync(Job(inputs, "k")));
        Assert.Equal(KeyValue(inputs[0], "ARROW:schema"), KeyValue(Output, "ARROW:schema"));
        Assert.Equal(3, Rows(Output).Count);
    }

    [Fact]
    public async Task Other_metadata_stays_only_if_it_can_be_true_of_the_output()
    {
        string With(int batch) =>
            Make("SELECT 1 AS k", $"{batch}.parquet", $"KV_METADATA {{owner: 'sales', batch: '{batch}', sorted_by: 'x'}}");
        Assert.Collection(
            await SortEveryWayAsync(Job([With(1), With(2)], "k")),
            warning => Assert.Contains("'batch' is different in", warning),
            warning => Assert.Contains("'sorted_by' seems to state the order", warning));
        Assert.Equal(["owner|sales"], Query($"SELECT decode(key), decode(value) FROM parquet_kv_metadata('{Output}')"));
    }

    [Fact]
    public async Task An_Arrow_schema_that_cannot_be_read_passes_through()
    {
        var sound = Convert.FromBase64String(KeyValue(Stored("ordered.parquet"), "ARROW:schema")!);
        var random = new Random(3);
        for (var trial = 0; trial < 2000; trial++)
        {
            byte[] damaged = [.. sound];
            damaged[random.Next(damaged.Length)] = (byte)random.Next(256);
            Assert.Null(Record.Exception(() => HistoSort.Parquet.Arrow.ArrowSchema.Parse(Convert.ToBase64String(damaged))?.ToBase64()));
        }

        Assert.Empty(await SortEveryWayAsync(Job([Make("SELECT 1 AS k", options: "KV_METADATA {'ARROW:schema': 'AAAA'}")], "k")));
        Assert.Equal("AAAA", KeyValue(Output, "ARROW:schema"));
    }

    private string Zoned(string name, string zone) =>
        Write(Folder[name + ".parquet"], ("k", One(new TimestampType(TimeUnit.Microsecond, zone))));
}
