using System.Text.Json.Nodes;
using HistoSort.Tests.CommandLine;
using static HistoSort.Tests.CommandLine.InProcess;

namespace HistoSort.Tests.Tables;

public sealed class TableLocaleTests : IDisposable
{
    private const string Swedish = "sv_SE.UTF-8", German = "de_DE.UTF-8";

    private readonly TempFolder _folder = new();

    [SkippableTheory]
    [InlineData(Swedish, "w", RunMode.OneSplit, "a A b Zoo ära Öl ")]
    [InlineData(German, "w", RunMode.TinySplits, "a A ära b Öl Zoo ")]
    [InlineData(Swedish, "w:desc:nulls-first", RunMode.Spilled, " Öl ära Zoo b A a")]
    [InlineData(Swedish, "w:text", RunMode.OnCluster, "a A b Zoo ära Öl ")]
    [InlineData(German, "w:ignore-case", RunMode.OneSplit, "A a ära b Öl Zoo ")]
    [InlineData("C.UTF-8", "w", RunMode.OneSplit, "A Zoo a b Öl ära ")]
    public void Text_keys_follow_the_locale(string locale, string by, RunMode mode, string expected)
    {
        Locales.Require(locale);
        string[] flags = ["--by", by, "--locale", locale, .. mode.Flags()];
        const string Input = "Öl A  b ära Zoo a";

        Assert.Equal(Csv(expected), Sort(["--format=csv", .. flags], Csv(Input)));
        Assert.Equal(Json(expected), Sort(["--format=jsonl", .. flags], Json(Input)));
    }

    [SkippableTheory]
    [InlineData("w:natural", "ä9 Ä10 ä999999999 ä1000000000 ä1000000000000000000 b1")]
    [InlineData("w", "9 10 100")]
    [InlineData("w", "a\u0378 a\u0379")]
    public void Numbers_stay_numbers_and_different_texts_never_tie(string by, string sorted)
    {
        Locales.Require(German);

        var result = Sort(["--format=csv", "-u", "--by", by, "--locale", German], Csv(string.Join(' ', sorted.Split(' ').Reverse())));

        Assert.Equal(Csv(sorted), result);
    }

    [SkippableFact]
    public void A_value_whose_key_is_many_times_its_size_fits()
    {
        Locales.Require(German);
        var (first, second) = (new string('\ufdfa', 100_000) + "a", new string('\ufdfa', 100_000) + "B");

        Assert.Equal(Csv($"{first} {second}"), Sort(["--format=csv", "--by=w", "--locale", German, "-S1b"], Csv($"{second} {first}")));
    }

    [SkippableTheory, InlineData("csv"), InlineData("jsonl"), InlineData("parquet")]
    public void Parts_name_the_locale_and_verify_only_in_it(string format)
    {
        Locales.Require(German);
        var (input, parts) = (_folder[$"in.{format}"], _folder["parts"]);
        WriteTable(input, format);

        Run("sort", "--by=w", "--locale", German, "--parts=2", "-o", parts, input);

        var manifest = JsonNode.Parse(File.ReadAllText(Path.Join(parts, "_manifest.json")))!;
        Assert.Equal(
            (German, "ära", "b"),
            ((string?)manifest["locale"], (string?)manifest["parts"]![0]!["lastKey"], (string?)manifest["parts"]![1]!["firstKey"]));
        Assert.Equal(0, Run("verify", parts, "--against", input));
        Assert.Equal(1, Run("verify", parts, "--by=w", "--format", format));
    }

    [SkippableTheory]
    [InlineData("--by=w --locale=de_DE.ISO-8859-1", "is not for UTF-8")]
    [InlineData("--by=n --locale=xx_XX.UTF-8", "is not installed")]
    [InlineData("--format=i32 --locale=de_DE.UTF-8", "--locale")]
    public void A_locale_that_cannot_apply_is_refused(string flags, string reason)
    {
        Locales.Require("de_DE.ISO-8859-1");

        Assert.Contains(reason, Assert.Throws<SortException>(() => Sort(Words(flags), Csv("b a"))).Message);
    }

    public void Dispose() => _folder.Dispose();

    private static string Csv(string words) => "w,n\n" + string.Concat(words.Split(' ').Select(word => $"{word},1\n"));

    private static string Json(string words) =>
        string.Concat(words.Split(' ').Select(word => word is "" ? "{\"w\":null}\n" : $"{{\"w\":\"{word}\"}}\n"));

    private static void WriteTable(string path, string format)
    {
        using var database = new DuckDB.NET.Data.DuckDBConnection("DataSource=:memory:");
        database.Open();
        using var command = database.CreateCommand();
        command.CommandText = "COPY (SELECT unnest(['Zoo', 'ära', 'b', 'a']) AS w, 1 AS n) "
            + $"TO '{path}' (FORMAT {(format == "jsonl" ? "json" : format)})";
        command.ExecuteNonQuery();
    }
}
