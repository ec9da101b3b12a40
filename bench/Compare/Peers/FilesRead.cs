using System.Globalization;

namespace HistoSort.Compare.Peers;

/// <summary>Asks DuckDB for narrow ranges of a folder's rows, and learns from its own log of reads which files it did not skip.</summary>
internal static class FilesRead
{
    // Every third percentile. Their distance has nothing in common with the number of files, so a fair share of them spans two cells.
    private const int Queries = 33;

    /// <summary>For each column, the mean share of the files whose data a query for 1% of its values reads.</summary>
    /// <param name="input">Gives the ranges, and the answers that the folder must give.</param>
    /// <param name="folder">The Parquet files.</param>
    /// <param name="columns">The columns to filter by.</param>
    public static Dictionary<string, double> Measure(string input, string folder, IEnumerable<string> columns)
    {
        using var duck = new DuckDb.Session();
        var files = DuckDb.Literal(Path.Combine(folder, "**", "*.parquet"));
        duck.Run("SET enable_external_file_cache = false");
        duck.Run($"CREATE TABLE data AS SELECT file_name path, max(data_page_offset) last_page FROM parquet_metadata({files}) GROUP BY 1");
        return columns.ToDictionary(column => column, column =>
        {
            duck.Run("CALL disable_logging()");
            duck.Run($"""
                CREATE OR REPLACE TABLE ranges AS
                SELECT percent // 3 AS query, min(v) AS low, max(v) AS high, count(*) AS least
                FROM (SELECT {column} AS v, ntile(100) OVER (ORDER BY {column}) - 1 AS percent FROM read_parquet({DuckDb.Literal(input)}))
                WHERE percent % 3 = 1 GROUP BY ALL
                """);
            duck.Run("CALL enable_logging('FileSystem', level = 'trace')");
            return Enumerable.Range(0, Queries).Average(query => Share(duck, files, column, query));
        });
    }

    private static double Share(DuckDb.Session duck, string files, string column, int query)
    {
        string Of(string value) => duck.Run($"SELECT {value}::VARCHAR FROM ranges WHERE query = {query}");
        var filter = $"{column} BETWEEN {DuckDb.Literal(Of("low"))} AND {DuckDb.Literal(Of("high"))}";
        duck.Run("CALL truncate_duckdb_logs()");
        var found = duck.Run($"SELECT count(*) FROM read_parquet({files}) WHERE {filter}");

        // Every file's footer is read, and it lies behind the last page.
        var share = Number(duck.Run("""
            SELECT (count(DISTINCT path) / (SELECT count(*) FROM data))::VARCHAR
            FROM duckdb_logs_parsed('FileSystem') JOIN data USING (path) WHERE op = 'READ' AND pos <= last_page
            """));
        return Number(found) >= Number(Of("least")) && share > 0
            ? share
            : throw new BenchException($"DuckDB found {found} rows with {filter} in a share of {share} of the files, which cannot be");
    }

    private static double Number(string text) => double.Parse(text, CultureInfo.InvariantCulture);
}
