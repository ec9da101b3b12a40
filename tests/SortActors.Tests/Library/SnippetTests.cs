using System.Text.RegularExpressions;

namespace HistoSort.Tests.Library;

/// <summary>The samples are built and run, so code that the docs take from them cannot go stale.</summary>
public sealed partial class SnippetTests
{
    [Theory, InlineData("README.md"), InlineData("docs/library.md"), InlineData("docs/testing.md")]
    [InlineData("src/SortActors/README.md"), InlineData("src/TestKit/README.md")]
    public void Every_block_of_csharp_is_a_marked_snippet_of_a_sample(string page)
    {
        var root = new DirectoryInfo(AppContext.BaseDirectory);
        while (!File.Exists(Path.Combine(root.FullName, "HistoSort.sln")))
        {
            root = root.Parent!;
        }

        var snippets = Directory.EnumerateFiles(Path.Combine(root.FullName, "samples"), "*.cs", SearchOption.AllDirectories)
            .SelectMany(file => Blocks(Snippet(), file)).ToArray();
        var blocks = Blocks(CodeBlock(), Path.Combine(root.FullName, page));

        Assert.NotEmpty(blocks);

        // A block may join several snippets, with an empty line between them.
        Assert.All(
            blocks.SelectMany(block => block.Split("\n\n")),
            paragraph => Assert.Contains(snippets, snippet => $"\n{snippet}\n".Contains($"\n{paragraph}\n")));
    }

    private static string[] Blocks(Regex pattern, string file) =>
        [.. pattern.Matches(File.ReadAllText(file))
            .Select(match => string.Join('\n', match.Groups[1].Value.Trim().Split('\n', StringSplitOptions.TrimEntries)))];

    [GeneratedRegex(@"// snippet: [\w-]+(.*?)// end snippet", RegexOptions.Singleline)]
    private static partial Regex Snippet();

    [GeneratedRegex(@"```(?:csharp|cs|c#)\s(.*?)```", RegexOptions.Singleline | RegexOptions.IgnoreCase)]
    private static partial Regex CodeBlock();
}
