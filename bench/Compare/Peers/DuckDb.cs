using DuckDB.NET.Data;
using static HistoSort.Compare.Peers.DuckDb;

namespace HistoSort.Compare.Peers;

internal static class DuckDb
{
    public const string Verb = "duckdb";

    /// <summary>Runs statements in a database in memory, with DuckDB's own threads and memory limit, and returns the first value.</summary>
    public static string Run(string sql)
    {
        using var session = new Session();
        return session.Run(sql);
    }

    public static string Literal(string text) => $"'{text.Replace("'", "''")}'";

    /// <summary>One such database, for statements that build on each other.</summary>
    public sealed class Session : IDisposable
    {
        private readonly DuckDBConnection _connection = new("Data Source=:memory:");

        public Session() => _connection.Open();

        public string Run(string sql)
        {
            try
            {
                using var command = _connection.CreateCommand();
                command.CommandText = sql;
                return $"{command.ExecuteScalar()}";
            }
            catch (DuckDBException error)
            {
                throw new BenchException(error.Message.Split('\n')[0]);
            }
        }

        public void Dispose() => _connection.Dispose();
    }
}

/// <summary>How DuckDB reads, orders and writes one kind of file.</summary>
/// <param name="Reader">A table function, with <c>FILE</c> for the path.</param>
/// <param name="Order">The keys.</param>
/// <param name="Writer">The options of <c>COPY</c>.</param>
internal sealed record DuckTable(string Reader, string Order, string Writer)
{
    private const string Raw = "header false, delim '\t', quote '', escape ''";
    private const string ByCity = "city, amount DESC";

    public static DuckTable Lines { get; } = Tabbed("line: 'VARCHAR'", "line");

    public static DuckTable Bed { get; } = Tabbed(
        "chromosome: 'VARCHAR', start: 'BIGINT', stop: 'BIGINT', name: 'VARCHAR', strand: 'VARCHAR'", "chromosome, start");

    public static DuckTable Csv { get; } = new("read_csv(FILE)", ByCity, "format csv");

    public static DuckTable JsonLines { get; } = new("read_ndjson(FILE)", ByCity, "format json");

    public static DuckTable Parquet { get; } = new("read_parquet(FILE)", ByCity, "format parquet");

    public string Sort(string input, string output, string scratch) =>
        $"SET temp_directory = {Literal(scratch)}; COPY (FROM {From(input)} ORDER BY {Order}) TO {Literal(output)} ({Writer})";

    /// <summary>
    /// DuckDB's sort is not stable and it spells values anew, so its bytes cannot be compared. This sums up the keys in
    /// their places, and the rows in any order.
    /// </summary>
    public string Digest(string path) =>
        $"SELECT concat_ws(' ', count(*), sum(placed), sum(whole)) FROM (SELECT hash(row_number() OVER (), {Order.Replace(" DESC", "")}) "
        + $"placed, hash(t) whole FROM {From(path)} t)";

    private static DuckTable Tabbed(string columns, string order) =>
        new(
            $"read_csv(FILE, header = false, delim = '\t', quote = '', escape = '', auto_detect = false, columns = {{{columns}}})",
            order,
            $"format csv, {Raw}");

    private string From(string path) => Reader.Replace("FILE", Literal(path));
}
