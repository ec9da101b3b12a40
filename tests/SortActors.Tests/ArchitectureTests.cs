using System.Globalization;
using System.Text.RegularExpressions;

namespace HistoSort.Tests;

/// <summary>Holds the source to the rules of docs/architecture.md and .editorconfig that the linter does not check.</summary>
public sealed partial class ArchitectureTests
{
    // Each may use only those after it.
    private static readonly string[] s_layers =
    [
        "Hosting", "Tools", "Clustering", "Actors", "Pipeline", "Shuffle", "Storage", "Records", "Sorting", "Partitioning", "Diagnostics",
        "Platform",
    ];

    // The public entry points stand on top of every layer. The other public types are data, which any layer may use.
    private static readonly string[] s_entryPoints = ["Sorter", "SortedShards", "FileSort", "FileCheck"];

    private static readonly string s_root = FindRoot(AppContext.BaseDirectory);

    [Fact]
    public void No_layer_uses_one_above_it()
    {
        var library = Path.Join(s_root, "src", "SortActors");
        var files = Sources(library).Select(path => (Path: Path.GetRelativePath(library, path), Text: File.ReadAllText(path)))
            .Where(file => file.Path.Contains(Path.DirectorySeparatorChar)).ToArray();

        Assert.Equal(s_layers.Order(), files.Select(file => LayerOf(file.Path)).Distinct().Order());
        var violations = files.SelectMany(file => Violations(LayerOf(file.Path), file.Text), (file, used) => $"{file.Path} uses {used}");
        Assert.True(!violations.Any(), string.Join('\n', violations));
    }

    [Theory]
    [InlineData("Storage", "using HistoSort.Pipeline.Files;", "Pipeline")]
    [InlineData("Sorting", "var plan = new Pipeline.Files.FilePlan();", "Pipeline")]
    [InlineData("Pipeline", "using Akka.Actor;", "Akka")]
    [InlineData("Records", "await Sorter.Shared.SortAsync(keys);", "Sorter")]
    public void The_check_sees_each_way_of_reaching_up(string layer, string code, string used) =>
        Assert.Equal([used], Violations(layer, code));

    [Fact]
    public void No_guard_of_a_case_changes_a_collection() => Assert.Empty(
        from path in Sources(Path.Join(s_root, "src"))
        from line in File.ReadLines(path).Index()
        where Regex.IsMatch(line.Item, @"^\s*case .* when .*\.(Try)?(Add|Remove|Dequeue|Pop)\w*\(")
        select $"{Path.GetRelativePath(s_root, path)}:{line.Index + 1}");

    [Fact]
    public void No_line_is_wider_than_the_editorconfig_allows()
    {
        var setting = File.ReadLines(Path.Join(s_root, ".editorconfig"))
            .Single(line => line.StartsWith("max_line_length", StringComparison.Ordinal));
        var width = int.Parse(setting.Split('=')[1], CultureInfo.InvariantCulture);

        Assert.Empty(
            from folder in new[] { "src", "tests", "bench", "samples" }
            from path in Sources(Path.Join(s_root, folder))
            from line in File.ReadLines(path).Index()
            where line.Item.Length > width
            select $"{Path.GetRelativePath(s_root, path)}:{line.Index + 1}");
    }

    private static IEnumerable<string> Violations(string layer, string source)
    {
        var code = CommentsAndStrings().Replace(source, "");
        var above = s_layers.TakeWhile(other => other != layer).ToArray();

        // A name without "HistoSort." before it may be a property, so it counts only if a type or a folder of that layer follows.
        var used = above.Where(other => Regex.IsMatch(code, $@"\bHistoSort\.{other}\b")
            || Regex.Matches(code, $@"(?<![\w.]){other}\.(\w+)").Any(match => Declares(other, match.Groups[1].Value)));
        var entries = layer == "Hosting" ? [] : s_entryPoints.Where(type => Regex.IsMatch(code, $@"(?<![\w.]){type}[.<]"));

        // Shuffle sends its chunks as Akka messages, and Platform has the helpers for actors.
        var mayUseAkka = layer is "Hosting" or "Tools" or "Clustering" or "Actors" or "Shuffle" or "Platform";
        var akka = !mayUseAkka && Regex.IsMatch(code, @"\bAkka\.");
        return [.. used, .. entries, .. akka ? ["Akka"] : Array.Empty<string>()];
    }

    private static bool Declares(string layer, string name) =>
        Path.Join(s_root, "src", "SortActors", layer, name) is var path && (Directory.Exists(path) || File.Exists(path + ".cs"));

    private static string LayerOf(string path) => path.Split(Path.DirectorySeparatorChar)[0];

    private static IEnumerable<string> Sources(string folder) => Directory.EnumerateFiles(folder, "*.cs", SearchOption.AllDirectories)
        .Where(path => !Path.GetRelativePath(folder, path).Split(Path.DirectorySeparatorChar).Any(part => part is "bin" or "obj"));

    private static string FindRoot(string folder) =>
        File.Exists(Path.Join(folder, "HistoSort.sln")) ? folder : FindRoot(Path.GetDirectoryName(folder)!);

    [GeneratedRegex("""//.*|(?<!\$)"(?:[^"\\\n]|\\.)*" """, RegexOptions.IgnorePatternWhitespace)]
    private static partial Regex CommentsAndStrings();
}
