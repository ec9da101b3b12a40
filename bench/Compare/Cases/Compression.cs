using System.Text.Json;
using HistoSort.Compare.Measuring;
using static HistoSort.Compare.Cases.Contender;
using static HistoSort.Compare.Cases.Contenders;

namespace HistoSort.Compare.Cases;

/// <summary>What compressing the spilled runs saves, and what compressing the output costs.</summary>
internal static class Compression
{
    private const int Records = 10_000_000;
    private const string Plain = "not compressed";

    private static readonly Input s_urls = new(Records, ".txt", "--shape", "urls");

    public static IEnumerable<Case> All() =>
    [
        Temp("urls", "URLs", s_urls, 0.5),
        Temp("csv", "CSV", new Input(Records, ".csv"), 0.5, "--by", "city,amount:desc"),
        Temp("parquet", "Parquet", new Input(Records, ".parquet"), 2, "--by", "city,amount:desc"),
        Output(".zst", "zstd", "-T2"),
        Output(".gz", "pigz", "-p2"),
    ];

    // The cap is so low that nearly every run spills.
    private static Case Temp(string name, string title, Input input, double most, params string[] flags) => new(
        $"compress-temp-{name}",
        $"`--compress-temp` on {title} at `-S 64M`",
        [Spilling(input, ["--compress-temp", .. flags]), Spilling(input, flags) with { Name = Plain, Digest = Digests.Bytes }],
        [new("spilled bytes over the input's", all => all[Ours].SpilledShare, most, "×")]);

    private static Contender Spilling(Input input, string[] flags) =>
        new(Ours, input, trial => [.. Sort(input, ["-S", "64M", .. flags]).Command(trial), "--report", trial.Output + ".json"])
        {
            Inspect = (trial, measure) =>
            {
                using var report = JsonDocument.Parse(File.ReadAllBytes(trial.Output + ".json"));
                File.Delete(trial.Output + ".json");
                var spilled = report.RootElement.GetProperty("spilledBytes").GetDouble();
                return measure with { SpilledShare = spilled / new FileInfo(trial.Input).Length };
            },
        };

    private static Case Output(string extension, string tool, string threads)
    {
        var name = $"`{tool} {threads}`";
        var ours = new Contender(Ours, s_urls, trial => Sort(s_urls).Command(trial with { Output = trial.Output + extension }))
        {
            // The other decoder proves the file, and leaves the plain output to be compared.
            Inspect = (trial, measure) =>
            {
                Shell.Run("sh", "-ec", "\"$0\" -dc \"$1\" >\"$2\"; rm \"$1\"", tool, trial.Output + extension, trial.Output);
                return measure;
            },
        };
        var peer = new Contender(
            name, s_urls, trial => ["sh", "-c", "\"$0\" $1 -c \"$2\" >\"$3\"", tool, threads, Sorted(trial), trial.Output]);
        return new(
            $"output-{extension[1..]}",
            $"10M URLs into `{extension}`",
            [ours, Variant(Plain, s_urls), peer],
            [
                new(
                    $"time over that of plain output or of {name}, whichever is longer",
                    all => all[Ours].Seconds / Math.Max(all[Plain].Seconds, all[name].Seconds),
                    1.5,
                    "×"),
            ]);
    }

    private static string Sorted(Trial trial)
    {
        var path = Path.ChangeExtension(trial.Input, ".sorted");
        if (!File.Exists(path))
        {
            Shell.Run(trial.BenchFolder.HistoSort, "sort", trial.Input, "-o", path);
        }

        return path;
    }
}
