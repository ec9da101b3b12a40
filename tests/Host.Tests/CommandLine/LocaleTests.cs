using System.Text.Json.Nodes;
using static HistoSort.Tests.CommandLine.InProcess;

namespace HistoSort.Tests.CommandLine;

public sealed class LocaleTests : IDisposable
{
    private const string Swedish = "sv_SE.UTF-8";

    private readonly TempFolder _folder = new();

    [SkippableFact]
    public async Task The_manifest_names_the_locale_and_verifies_only_with_its_collation()
    {
        Locales.Require(Swedish);
        var (input, parts) = (_folder.Write("in", "ö\nB\nå\nz\na\nä\n"), _folder["parts"]);
        var options = new FileSortOptions { Inputs = [input], Format = new LineFormat { Locale = Swedish }, Parts = 2, Output = parts };

        await FileSort.SortAsync(options);

        var path = Path.Join(parts, "_manifest.json");
        var manifest = JsonNode.Parse(File.ReadAllText(path))!;
        Assert.Equal(Swedish, (string?)manifest["locale"]);
        Assert.Equal(["a\nB\nz\n", "å\nä\nö\n"], Directory.GetFiles(parts, "part-*").Order().Select(File.ReadAllText));
        Assert.Equal(0, Run("verify", parts, "--against", input));
        Assert.Equal(1, Run("verify", parts, "--locale=C"));

        // The saved order ends with the locale's fingerprint and an empty salt.
        var order = Convert.FromBase64String((string)manifest["order"]!);
        order[^2]++;
        manifest["order"] = Convert.ToBase64String(order);
        File.WriteAllText(path, manifest.ToJsonString());
        Assert.Contains("another collation", Assert.Throws<SortException>(() => Run("verify", parts)).Message);
        Assert.Equal(0, Run("verify", parts, "--locale", Swedish));
    }

    [SkippableFact]
    public void A_key_is_not_split_between_parts_though_the_last_resort_differs()
    {
        Locales.Require(Swedish);
        var input = _folder.Write("in", "ä 1\nb 2\nb 1\nb 3\n");

        Run("sort", "--locale", Swedish, "-k1,1", "--keep-keys", "--parts=2", "--split-size=4", "-o", _folder["parts"], input);

        Assert.Equal(["b 1\nb 2\nb 3\n", "ä 1\n"], Directory.GetFiles(_folder["parts"], "part-*").Order().Select(File.ReadAllText));
    }

    [SkippableTheory]
    [InlineData("de_DE.UTF-8", "has another collation here")]
    [InlineData("xx_XX.UTF-8", "is not installed")]
    public async Task Nodes_whose_locale_differs_refuse_the_job(string name, string reason)
    {
        // Only the client finds this folder, and in it a locale of that name whose collation is that of C.UTF-8.
        const string Plain = "/usr/lib/locale/C.utf8";
        Locales.Require("de_DE.UTF-8");
        Skip.IfNot(Directory.Exists(Plain), "C.UTF-8 has no folder here.");
        Directory.CreateSymbolicLink(_folder[name], Plain);
        string[] sort = [HistoSortProcess.Executable, "sort", "--locale", name, .. (await TestCluster.Shared).Flags];

        var result = HistoSortProcess.RunProgram("env", [$"LOCPATH={_folder.Path}", .. sort], "b\na\n"u8.ToArray());

        result.Refused("node ", $"the locale '{name}' {reason}");
        Assert.Empty(result.Output);
    }

    public void Dispose() => _folder.Dispose();
}
