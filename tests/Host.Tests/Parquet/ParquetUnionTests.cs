using Apache.Arrow;
using Apache.Arrow.Types;
using static HistoSort.Tests.HistoSortProcess;
using static HistoSort.Tests.Parquet.ArrowFiles;

namespace HistoSort.Tests.Parquet;

public sealed class ParquetUnionTests : ParquetTest
{
    [Theory]
    [InlineData("a", "order", "id")]
    [InlineData("a", "gain", "id")]
    [InlineData("a", "wide64", "id")]
    [InlineData("a", "req", "id")]
    [InlineData("allnull", "notnull", "a")]
    public async Task Files_whose_columns_differ_need_the_option_and_then_give_every_row(string first, string second, string by)
    {
        string[] inputs = [Stored(first + ".parquet"), Stored(second + ".parquet")];
        await DisagreeAsync(Job(inputs, by), "--union-by-name");
        await UniteAsync(inputs, by);
        await UniteAsync([inputs[1], inputs[0]], by);
        Assert.Equal(Query($"SELECT column_name FROM (DESCRIBE '{Output}')"), SchemaOf(Output).FieldsList.Select(field => field.Name));
    }

    [Theory, InlineData("2 AS city", "3 AS City", "City"), InlineData("{zip: 2} AS s", "{ZIP: 3} AS s", "s.ZIP")]
    public async Task Names_that_differ_only_in_case_draw_a_warning(string first, string second, string name)
    {
        string[] inputs = [Make($"SELECT 1 AS k, {first}", "a.parquet"), Make($"SELECT 1 AS k, {second}", "b.parquet")];
        var warning = Assert.Single((await FileSort.SortAsync(Job(inputs, "k", unionByName: true))).Warnings);
        Assert.All([.. inputs, $"'{name}'", "only in case"], word => Assert.Contains(word, warning));
    }

    [Fact]
    public async Task Fields_may_be_added_reordered_and_widened_at_any_depth()
    {
        string Table(string name, string item, string more) => Make(
            $"""
            SELECT hash(i, '{name}') % 5000 AS k, {more}, repeat(md5(i::VARCHAR), 10) AS padding,
                CASE WHEN i % 5 > 0 THEN [CASE WHEN n <> 1 THEN {item} END FOR n IN range(i % 4)] END AS items
            FROM range(3000) t(i)
            """,
            name);
        string[] inputs =
        [
            Table("a", "{tags: range(n), x: n::INT}", "MAP {'k': {p: i::SMALLINT}} AS m"),
            Table("b", "{deep: [{z: i}, NULL], x: nullif(n, 2)}", "CASE WHEN i % 2 = 0 THEN {u: [i]} END AS s"),
            Table("c", "{y: 'y' || n, tags: [n::INT, NULL]}", "MAP {'k': {q: 'q', p: i}, 'l': NULL} AS m"),
        ];
        await UniteAsync(inputs, "k", spills: true);
    }

    [Fact]
    public async Task Required_fields_become_nullable_at_any_depth()
    {
        string Table(string name, bool outer, bool inner)
        {
            var item = new Field(name, Int64Type.Default, inner);
            var offsets = new ArrowBuffer.Builder<int>().AppendRange([0, 2, 2]).Build();
            var list = new ListArray(new ListType(item), 2, offsets, Numbers(7, 8), ArrowBuffer.Empty);
            var group = new StructArray(
                new StructType([new Field("l", list.Data.DataType, inner), item]), 2, [list, Numbers(5, 6)], ArrowBuffer.Empty);
            return Write(
                Folder[name],
                [(new Field("k", Int64Type.Default, outer), Numbers(2, 1)), (new Field("s", group.Data.DataType, outer), group)]);
        }

        await UniteAsync([Table("a", false, false), Table("b", true, false), Table("c", false, true), Make("SELECT 0 AS k")], "k");
        Assert.Equal(["l", "a", "b", "c"], ((StructType)SchemaOf(Output)["s"].DataType).Fields.Select(field => field.Name));
    }

    [Theory]
    [InlineData("'-128'::TINYINT", "255::UTINYINT", "SMALLINT")]
    [InlineData("-5", "4294967295::UINTEGER", "BIGINT")]
    [InlineData("4294967295::UINTEGER", "18446744073709551615::UBIGINT", "UBIGINT")]
    [InlineData("0.1::FLOAT", "0.1::DOUBLE", "DOUBLE")]
    [InlineData("16777217", "0.5::FLOAT", "DOUBLE")]
    [InlineData("-12.5::DECIMAL(3,1)", "0.125::DECIMAL(4,3)", "DECIMAL(5,3)")]
    [InlineData("-1.5::DECIMAL(20,1)", "0.125::DECIMAL(4,3)", "DECIMAL(22,3)")]
    [InlineData("-9223372036854775807", "0.5::DECIMAL(2,1)", "DECIMAL(20,1)")]
    [InlineData("TIMESTAMP_MS '1960-01-01 00:00:00.001'", "TIMESTAMP_NS '2020-01-01 00:00:00.000000001'", "TIMESTAMP_NS")]
    public async Task Types_are_widened_to_one_that_holds_both(string first, string second, string type)
    {
        await FileSort.SortAsync(Job([Make($"SELECT {second} AS x", "b"), Make($"SELECT {first} AS x", "a")], "x", unionByName: true));
        Assert.Equal([type], Query($"SELECT column_type FROM (DESCRIBE '{Output}')"));
        Assert.Equal(
            Query($"SELECT x::VARCHAR FROM (VALUES (({first})::{type}), (({second})::{type})) t(x) ORDER BY t.x"),
            Query($"SELECT x::VARCHAR FROM '{Output}'"));
    }

    [Theory]
    [InlineData("1::BIGINT", "1::DOUBLE")]
    [InlineData("1::BIGINT", "1::UBIGINT")]
    [InlineData("1", "'1'")]
    [InlineData("'a'", "'a'::BLOB")]
    [InlineData("1.5::DECIMAL(2,1)", "1.5::DOUBLE")]
    [InlineData("1::DECIMAL(38,0)", "1::DECIMAL(38,10)")]
    [InlineData("TIMESTAMP '2020-01-01'", "TIMESTAMPTZ '2020-01-01'")]
    [InlineData("DATE '2020-01-01'", "1")]
    [InlineData("[1]", "1")]
    [InlineData("[1]", "{a: 1}")]
    public Task Anything_lossy_is_refused(string first, string second) =>
        DisagreeAsync(
            Job([Make($"SELECT 1 AS k, {first} AS x", "a"), Make($"SELECT 1 AS k, {second} AS x", "b")], "k", true), "without loss");

    [Fact]
    public async Task A_time_that_the_finer_unit_cannot_hold_is_refused()
    {
        string[] inputs = [Make("SELECT TIMESTAMP_NS '2020-01-01' AS x", "a"), Make("SELECT TIMESTAMP '9999-12-31' AS x", "b")];
        Assert.Contains("holds 9999-12-31T00:00:00, which is out of range", await RefusalAsync(Job(inputs, "x", unionByName: true)));
    }

    [Fact]
    public Task A_renamed_field_is_not_split_in_two() => DisagreeAsync(
        Job(
            [Make("SELECT 1 AS k, 2 AS old", "a", "FIELD_IDS 'auto'"), Make("SELECT 1 AS k, 2 AS new", "b", "FIELD_IDS 'auto'")],
            "k",
            true),
        "field id");

    [Fact]
    public async Task Arrow_types_follow_their_columns()
    {
        var zoned = Write(Folder["a"], ("at", One(new TimestampType(TimeUnit.Millisecond, "Asia/Tokyo"))), ("id", Numbers(9)));
        var finer = Write(
            Folder["b"], ("took", One(DurationType.Second)), ("at", One(new TimestampType(TimeUnit.Microsecond, "Asia/Tokyo"))));
        string[] inputs = [Make("SELECT 1 AS id, [1.5] AS list, MAP {1: 'a'} AS map"), zoned, Stored("ordered.parquet"), finer];
        Assert.Empty(await SortEveryWayAsync(Job(inputs, "id:desc", unionByName: true)));
        var schema = SchemaOf(Output);
        Assert.True(schema["at"].DataType is TimestampType { Unit: TimeUnit.Microsecond, Timezone: "Asia/Tokyo" });
        Assert.True(schema["took"].DataType is DurationType { Unit: TimeUnit.Second });
        Assert.Equal(["low medium high extreme"], await CategoriesAsync(Output, "size"));
    }

    [Fact]
    public void The_command_sorts_and_verifies_by_name()
    {
        var (a, gain, wide) = (Stored("a.parquet"), Stored("gain.parquet"), Stored("wide64.parquet"));
        string[] against = ["--against", a, "--against", gain, "--against", wide];
        Run("sort", a, gain, wide, "--by", "w,id", "--union-by-name", "-o", Output).Succeeded();
        Run(["verify", Output, "--by", "w,id", "--union-by-name", .. against]).Succeeded();

        Run("sort", a, gain, wide, "--by", "id", "--union-by-name", "--parts", "2", "-o", Folder["parts"]).Succeeded();
        Run(["verify", Folder["parts"], .. against]).Succeeded();
        Assert.Equal(1, Run(["verify", Folder["parts"], "--union-by-name", .. against[..4]]).ExitCode);
        Run("verify", Folder["parts"], "--against", Stored("nan.parquet")).Refused("do not fit");
        Run("sort", Folder.Write("t.csv", "k\n1\n"), "--by", "k", "--union-by-name").Refused("only with Parquet");
    }

    // DuckDB's own union by name is the model.
    private async Task UniteAsync(string[] inputs, string by, bool spills = false)
    {
        Assert.Empty(await SortEveryWayAsync(Job(inputs, by, unionByName: true), spills));
        var files = inputs.Select((input, i) => $"SELECT *, file_row_number + {i} * 1e9 AS place FROM read_parquet('{input}')");
        var columns = string.Join(", ", Query($"SELECT column_name FROM (DESCRIBE '{Output}')"));
        Query($"CREATE OR REPLACE TABLE model AS {string.Join(" UNION ALL BY NAME ", files)}");
        Assert.Equal(Query("SELECT count(*) - 1 FROM (DESCRIBE model)").Single(), $"{columns.Split(',').Length}");
        Assert.Equal(Query($"SELECT t::VARCHAR FROM (SELECT {columns} FROM model ORDER BY {by}, place) t"), Rows(Output));
    }
}
