using System.Runtime.InteropServices;
using HistoSort.Compare.Measuring;

namespace HistoSort.Compare.Peers;

/// <summary>Polars, through its makers' package for Node.js, which is installed into the cache on first use.</summary>
internal static class Polars
{
    public const string Version = "0.26.1";

    // The paths and keys arrive as arguments, so they stay text. A key is spelled as for `histosort sort --by`.
    private const string Script = """
        const [folder, input, output, by] = process.argv.slice(1);
        const polars = require(folder + "/node_modules/nodejs-polars");
        const [scan, sink] = {
            csv: ["scanCSV", "sinkCSV"], jsonl: ["scanJson", "sinkNdJson"], parquet: ["scanParquet", "sinkParquet"],
        }[input.split(".").pop()];
        const keys = by.split(",").map(key => key.split(":"));
        const sorted = polars[scan](input).sort(keys.map(key => key[0]), keys.map(key => key[1] === "desc"));
        sorted[sink](output, sink === "sinkParquet" ? { compression: "snappy" } : {}).collect();
        """;

    public static string[] Sort(string cache, string input, string output, string by) =>
        ["node", "-e", Script, Install(cache), input, output, by];

    private static string Install(string cache)
    {
        var folder = Path.Combine(cache, $"polars-{Version}");
        if (!Directory.Exists(Path.Combine(folder, "node_modules", "nodejs-polars")))
        {
            // npm leaves the optional native half out under a Node.js before 22, where it works all the same.
            var native = $"nodejs-polars-linux-{RuntimeInformation.OSArchitecture}-gnu".ToLowerInvariant();
            Shell.Run("npm", "install", "--ignore-scripts", "--prefix", folder, $"nodejs-polars@{Version}", $"{native}@{Version}");
        }

        return folder;
    }
}
