using System.Text.Json.Nodes;
using HistoSort.Parquet.Metadata;

namespace HistoSort.Tests.Parquet;

/// <summary>Metadata that describes a file's rows: GeoParquet's and pandas'.</summary>
public sealed class ParquetRowMetadataTests : ParquetTest
{
    [Fact]
    public async Task The_bounding_box_is_that_of_the_outputs_rows_and_of_each_parts()
    {
        Assert.Empty(await SortEveryWayAsync(Job([Stored("geo")], "id")));
        Assert.Equal("[1,1,50,50]", Geometry(Output, "bbox"));

        await FileSort.SortAsync(Job(Stored("geo"), "id", "parts") with { Parts = 3, Cluster = (await TestCluster.Shared).Options });
        var boxes = Directory.GetFiles(Folder["parts"], "part-*").Select(part => Geometry(part, "bbox"));
        Assert.Equal([null, "[1,1,1,1]", "[50,50,50,50]"], boxes.Order(StringComparer.Ordinal));
    }

    [Fact]
    public async Task Each_part_lists_its_own_geometry_types()
    {
        string[] shapes =
        [
            "POINT EMPTY", "LINESTRING Z (0 1 2, 3 4 5)", "MULTIPOLYGON (((0 0, 9 0, 9 -7, 0 0)), ((1 1, 2 1, 2 2, 1 1)))",
            "GEOMETRYCOLLECTION (POINT (-3 8), LINESTRING (1 1, 2 2))",
        ];
        var inputs = shapes.Select((shape, id) => Make($"SELECT {id} AS id, '{shape}'::GEOMETRY AS geometry", $"{id}.parquet")).ToList();
        await FileSort.SortAsync(Job(inputs, "id") with { Parts = 2, Output = Folder["parts"] });
        Assert.Equal("""["Point","LineString Z"]""", Geometry(Folder["parts/part-00000.parquet"], "geometry_types"));
        Assert.Equal("""["MultiPolygon","GeometryCollection"]""", Geometry(Folder["parts/part-00001.parquet"], "geometry_types"));

        await FileSort.SortAsync(Job(inputs[1..], "id"));
        Assert.Equal("[-3,-7,9,8]", Geometry(Output, "bbox"));
    }

    [Theory]
    [InlineData(""" "bbox":[1,2,3,4] """, """ "bbox":[0,3,7,2,9,8] """, "bbox", "[0,2,3,9]", false)]
    [InlineData(""" "bbox":[170,0,-170,1] """, """ "bbox":[5,5,6,6] """, "bbox", "[-180,0,180,6]", false)]
    [InlineData(""" "bbox":[1,2,3,4] """, """ "edges":"planar" """, "bbox", null, true)]
    [InlineData(""" "geometry_types":["Point"] """, """ "geometry_types":[] """, "geometry_types", "[]", false)]
    [InlineData(""" "orientation":"counterclockwise" """, """ "edges":"planar" """, "orientation", null, true)]
    public async Task What_cannot_be_worked_out_from_the_rows_is_joined_or_dropped(
        string first, string second, string member, string? expected, bool warns)
    {
        Query("SET enable_geoparquet_conversion = false");
        var warnings = await SortEveryWayAsync(Job([Geo("a", first), Geo("b", second)], "id"));
        Assert.Equal(warns ? [true] : [], warnings.Select(warning => warning.Contains($"'{member}'")));
        Assert.Equal(expected, Geometry(Output, member));
    }

    [Theory]
    [InlineData(""" "crs":{"id":{"authority":"EPSG","code":3857}} """, "EPSG:3857")]
    [InlineData(""" "crs":null """, "unknown")]
    [InlineData(""" "edges":"spherical" """, "spherical")]
    [InlineData(""" "epoch":2021.5 """, "2021.5")]
    public Task Coordinate_systems_must_agree(string other, string expected) =>
        DisagreeAsync(Job([Geo("a", """ "bbox":[0,0,1,1] """), Geo("b", other)], "id"), expected);

    [Fact]
    public Task Coordinate_systems_in_logical_types_must_agree()
    {
        string Native(string name) => Make("SELECT 1 AS id, 'POINT (1 1)'::GEOMETRY AS g", name, "GEOPARQUET_VERSION 'none'");
        var other = Native("b.parquet");
        ChangeColumn(other, 1, column => column.With((SchemaField.Logical, Logical(17, (1, Thrift.Of("srid:3857"))))));
        return DisagreeAsync(Job([Native("a.parquet"), other], "id"), "GEOMETRY in srid:3857", "GEOMETRY in OGC:CRS84");
    }

    [Fact]
    public async Task A_range_index_that_labels_the_rows_is_dropped_with_a_warning()
    {
        Assert.Contains("range index 'year'", Assert.Single(await SortEveryWayAsync(Job([Stored("range-index.parquet")], "sales"))));
        Assert.StartsWith("""{"index_columns":[],""", KeyValue(Output, "pandas"));

        // Arrow's readers take the copy inside the Arrow schema.
        Assert.Equal(KeyValue(Output, "pandas"), ArrowFiles.SchemaOf(Output).Metadata["pandas"]);
    }

    [Fact]
    public async Task The_default_index_counts_each_files_own_rows()
    {
        const string Frame = """{"index_columns": [{"kind": "range", "name": null, "start": 0, "stop": 10, "step": 1}], "columns": []}""";
        var input = Make("SELECT -i AS k FROM range(10) t(i)", options: $"KV_METADATA {{pandas: '{Frame}'}}");
        Assert.Empty(await SortEveryWayAsync(Job([input], "k")));
        Assert.Equal(Frame, KeyValue(Output, "pandas"));

        await FileSort.SortAsync(Job(input, "k", "parts") with { Parts = 2 });
        Assert.Contains("\"stop\":5,", KeyValue(Folder["parts/part-00001.parquet"], "pandas"));
    }

    [Fact]
    public async Task Attributes_that_the_frames_do_not_share_are_dropped_with_a_warning()
    {
        string[] inputs = [Frame("a", "int64", """{"unit": "m"}"""), Frame("b", "int64", """{"unit": "km"}""")];
        Assert.Contains("pandas attrs", Assert.Single(await SortEveryWayAsync(Job(inputs, "k"))));
        Assert.DoesNotContain("unit", KeyValue(Output, "pandas"));
    }

    [Fact]
    public async Task A_column_that_holds_nulls_in_one_frame_does_so_in_the_output()
    {
        Assert.Empty(await SortEveryWayAsync(Job([Frame("a", "int64", "{}"), Frame("b", "Int64", "{}")], "k")));
        Assert.Contains("\"Int64\"", KeyValue(Output, "pandas"));
    }

    private string Frame(string name, string type, string attributes) => Make(
        "SELECT 1::BIGINT AS k",
        name + ".parquet",
        $$"""KV_METADATA {pandas: '{"columns": [{"name": "k", "numpy_type": "{{type}}"}], "attributes": {{attributes}} }'}""");

    private string? Geometry(string path, string member) =>
        JsonNode.Parse(KeyValue(path, "geo")!)!["columns"]!["geometry"]![member]?.ToJsonString();

    // The encoding is one whose values are not read.
    private string Geo(string name, string members) => Make(
        "SELECT 1 AS id, {x: 1.0::DOUBLE, y: 2.0::DOUBLE} AS geometry",
        name + ".parquet",
        """KV_METADATA {geo: '{"version":"1.1.0","primary_column":"geometry","columns":{"geometry":{"encoding":"point","""
        + members + "}}}'}");
}
