using HistoSort.Compare.Measuring;
using HistoSort.Compare.Peers;
using static HistoSort.Compare.Cases.Contenders;

namespace HistoSort.Compare.Cases;

/// <summary>What <c>--curve</c> saves a reader, and what it costs.</summary>
internal static class Curves
{
    private const string Hilbert = "`--curve hilbert`", Plain = "a plain sort";

    // Independent columns: amounts with a Pareto tail, and URLs of which a tenth of the sites have more than half.
    private static readonly Input s_skewed = new(1_000_000, ".parquet", "skewed")
    {
        Query = """
            SELECT i AS id, 1 / pow(1 - hash(i) % 1000003 / 1000003, 2) AS amount,
                'https://www.site' || (10000 * pow(hash('site' || i) % 1000003 / 1000003, 4))::INT
                    || '.example/item/' || hash(-i) % 99991 AS url
            FROM range(ROWS) t(i)
            """,
    };

    public static IEnumerable<Case> All()
    {
        string[] columns = ["amount", "url"], layout = ["--by", string.Join(',', columns), "--parts", "64"];
        var minMax = new Contender("Z-order scaled by minimum and maximum, in DuckDB", s_skewed, trial =>
            [.. BenchFolder.Self, DuckDb.Verb, ScaledByRange(trial.Input, trial.Output)]);
        Contender[] layouts =
        [
            Verified(Hilbert, s_skewed, [.. layout, "--curve", "hilbert"]),
            Verified("`--curve z`", s_skewed, [.. layout, "--curve", "z"]),
            Verified(Plain, s_skewed, layout),
            minMax,
        ];
        yield return new(
            "curve-reads",
            "1M Parquet rows with a skewed number and skewed URLs, in 64 files",
            [.. layouts.Select(one => one with { IsSlow = true, QueriedBy = columns })],
            [.. columns.Select(column => new Target(
                $"files that a query for 1% of `{column}` reads ({Hilbert})", all => 100 * all[Hilbert].FilesRead![column], 20, "%"))])
        {
            IsHeadline = true,
        };

        string[] sales = ["--by", "city,amount", "--parts", "64"];
        foreach (var (name, title) in new[] { ("parquet", "Parquet"), ("csv", "CSV"), ("jsonl", "JSON Lines") })
        {
            var input = new Input(5_000_000, "." + name);
            yield return new(
                $"curve-{name}",
                $"5M {title} rows along a curve by a text and a number",
                [Verified(Hilbert, input, [.. sales, "--curve", "hilbert"]), Sort(input, sales) with { Name = Plain }],
                [Target.TimeWithin(Hilbert, Plain, 2)]);
        }
    }

    /// <summary>The layout of an engine that has no quantiles. A URL counts as the 7 bytes after the prefix that all share.</summary>
    private static string ScaledByRange(string input, string output)
    {
        static string Scaled(string column) =>
            $"(65535 * (({column} - min({column}) OVER ()) / (max({column}) OVER () - min({column}) OVER ())))";
        var interleaved = Enumerable.Range(0, 16)
            .Select(bit => $"(((x >> {bit}) & 1) << {(2 * bit) + 1}) + (((y >> {bit}) & 1) << {2 * bit})");
        return $"""
            COPY (
                WITH numbers AS (
                    SELECT *, ('0x' || hex(url[length('https://www.site') + 1:][:7]))::BIGINT AS text
                    FROM read_parquet({DuckDb.Literal(input)})),
                scaled AS (SELECT *, {Scaled("amount")}::BIGINT AS x, {Scaled("text")}::BIGINT AS y FROM numbers)
                SELECT id, amount, url, ntile(64) OVER (ORDER BY {string.Join(" + ", interleaved)}, id) AS part FROM scaled
            ) TO {DuckDb.Literal(output)} (FORMAT parquet, PARTITION_BY (part))
            """;
    }
}
