using DuckDB.NET.Data;
using HistoSort.Parquet;
using HistoSort.Parquet.Metadata;
using HistoSort.Parquet.Reading;
using ParquetSharp;
using ParquetSharp.Schema;

namespace HistoSort.Tests.Parquet;

/// <summary>Makes files with DuckDB or ParquetSharp, sorts them, and reads them back with DuckDB.</summary>
public abstract class ParquetTest : IDisposable
{
    /// <summary>Ties, nulls, and nested columns with nulls and empty lists at each level.</summary>
    protected const string Sales = """
        SELECT i AS id,
            CASE WHEN i % 17 > 0 THEN 'city ' || hash(i) % 23 END AS city,
            CASE WHEN i % 13 > 0 THEN (hash(i, 1) % 40)::DOUBLE / 4 END AS amount,
            CASE WHEN i % 5 > 0 THEN [CASE WHEN n <> 2 THEN range(n) END FOR n IN range(i % 4)] END AS lists,
            CASE WHEN i % 7 > 0 THEN {zip: CASE WHEN i % 3 > 0 THEN (hash(i, 2) % 50)::INT END,
                tags: [repeat('x', i % 300), NULL]} END AS address,
            MAP {'k' || i % 3: i % 2 = 0} AS flags
        FROM range(3000) t(i)
        """;

    protected const string ByCity = "city,amount:desc", OrderByCity = "city, amount DESC";

    private readonly DuckDBConnection _duck = new("Data Source=:memory:;threads=1");

    protected ParquetTest() => _duck.Open();

    private protected TempFolder Folder { get; } = new();

    protected string Output => Folder["out.parquet"];

    public void Dispose()
    {
        _duck.Dispose();
        Folder.Dispose();
        GC.SuppressFinalize(this);
    }

    /// <summary>Each row of a query as text.</summary>
    protected List<string> Query(string sql)
    {
        using var command = _duck.CreateCommand();
        command.CommandText = sql;
        using var reader = command.ExecuteReader();
        var rows = new List<string>();
        while (reader.Read())
        {
            rows.Add(string.Join('|', Enumerable.Range(0, reader.FieldCount).Select(reader.GetValue)));
        }

        return rows;
    }

    protected List<string> Rows(string path) => Query($"SELECT t::VARCHAR FROM read_parquet('{path}') t");

    /// <summary>The rows in DuckDB's order, with ties in the order of the file.</summary>
    protected List<string> Sorted(string path, string order, string filter = "true") =>
        Query($"SELECT t::VARCHAR FROM read_parquet('{path}') t QUALIFY {filter} AND row_number() OVER () > 0 ORDER BY {order}, filename, "
            + "file_row_number");

    protected string Make(string query, string name = "in.parquet", string options = "ROW_GROUP_SIZE 2048")
    {
        Directory.CreateDirectory(Path.GetDirectoryName(Folder[name])!);
        Query($"COPY ({query}) TO '{Folder[name]}' (FORMAT parquet, {options})");
        return Folder[name];
    }

    /// <summary>A file of one required column, <c>k</c>, of a type that DuckDB does not write.</summary>
    protected string MakePhysical<T>(LogicalType logical, PhysicalType physical, T[] values, int length = -1) where T : unmanaged
    {
        using var column = new PrimitiveNode("k", Repetition.Required, logical, physical, length);
        using var schema = new GroupNode("schema", Repetition.Required, [column]);
        using var properties = WriterProperties.GetDefaultWriterProperties();
        using var file = new ParquetFileWriter(Folder["in.parquet"], schema, properties);
        using (var group = file.AppendRowGroup())
        using (var writer = (ColumnWriter<T>)group.NextColumn())
        {
            writer.WriteBatch(values);
        }

        file.Close();
        return Folder["in.parquet"];
    }

    protected FileSortOptions Job(string input, string by, string output = "out.parquet") =>
        new() { Inputs = [input], Format = new ParquetFormat(SortColumn.Parse(by)), Output = Folder[output] };

    protected async Task<string> SortAsync(string input, string by)
    {
        if (Build.Native is null)
        {
            await FileSort.SortAsync(Job(input, by));
        }
        else
        {
            Assert.Equal(0, CommandLine.InProcess.Run("sort", input, "--format", "parquet", "--by", by, "-o", Folder["out.parquet"]));
        }

        return Folder["out.parquet"];
    }

    protected FileSortOptions Job(IReadOnlyList<string> inputs, string by, bool unionByName = false) => new()
    {
        Inputs = inputs,
        Format = new ParquetFormat(SortColumn.Parse(by)) { UnionByName = unionByName },
        Output = Output,
    };

    /// <summary>Runs a job in one split, in tiny splits, spilled and on a cluster. All must give the same file and warnings.</summary>
    /// <param name="job">The job.</param>
    /// <param name="spills">Whether the input is large enough to be spilled under the least memory.</param>
    protected async Task<IReadOnlyList<string>> SortEveryWayAsync(FileSortOptions job, bool spills = false)
    {
        var warnings = (await FileSort.SortAsync(job)).Warnings;
        var cluster = (await TestCluster.Shared).Options;
        foreach (var way in new[]
        {
            job with { SplitSize = 100, Parallelism = 3 },
            job with { MemoryLimit = 1 << 20, TempDirectories = [Folder.Path] },
            job with { Cluster = cluster },
        })
        {
            var report = await FileSort.SortAsync(way with { Output = Folder["again.parquet"] });
            Assert.True(!spills || way.MemoryLimit is null || report.SpilledBytes > 0);
            Assert.Equal(warnings, report.Warnings);
            Assert.Equal(File.ReadAllBytes(job.Output!), File.ReadAllBytes(Folder["again.parquet"]));
        }

        return warnings;
    }

    /// <summary>Asserts that a job is refused with a line that has these words and names its first and last input.</summary>
    protected static async Task DisagreeAsync(FileSortOptions job, params string[] words)
    {
        foreach (var way in new[]
        {
            job,
            job with { Inputs = [.. job.Inputs.Reverse()] },
            job with { Cluster = (await TestCluster.Shared).Options },
        })
        {
            var message = await RefusalAsync(way);
            Assert.All([job.Inputs[0], job.Inputs[^1], .. words], word => Assert.Contains(word, message));
        }
    }

    /// <summary>A small file from another writer.</summary>
    protected static string Stored(string name) => Path.Join(AppContext.BaseDirectory, "Stored", "parquet", name);

    /// <summary>A member of one of Thrift's unions, such as a logical type.</summary>
    private protected static Thrift Logical(int member, params (int, Thrift)[] fields) => Thrift.Struct((member, Thrift.Struct(fields)));

    /// <summary>Gives a file a new footer, in which a column that follows only flat ones is changed.</summary>
    private protected static void ChangeColumn(string path, int column, Func<Thrift, Thrift> change)
    {
        var footer = SourceFile.Open(path).Footer;
        var schema = footer.Head[FileField.Schema].Items.Select((element, index) => index == 1 + column ? change(element) : element);
        File.AppendAllBytes(path, Footer.Ending(footer.Head.With((FileField.Schema, Thrift.List([.. schema]))), footer.RowGroups));
    }

    protected string? KeyValue(string path, string key) =>
        Query($"SELECT decode(value) FROM parquet_kv_metadata('{path}') WHERE decode(key) = '{key}'").SingleOrDefault();

    /// <summary>The one line with which a job is refused.</summary>
    protected static async Task<string> RefusalAsync(FileSortOptions job)
    {
        var error = await Assert.ThrowsAnyAsync<SortException>(() => FileSort.SortAsync(job));
        Assert.DoesNotContain('\n', error.Message);
        Assert.False(File.Exists(job.Output));
        return error.Message;
    }
}
