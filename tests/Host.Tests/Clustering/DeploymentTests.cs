using System.CommandLine;
using System.Text.Json;
using System.Text.RegularExpressions;
using HistoSort.Host;
using HistoSort.Host.Commands;
using HistoSort.Host.Flags;
using HistoSort.Host.Parsing;

namespace HistoSort.Tests.Clustering;

public sealed class DeploymentTests
{
    [Theory]
    [InlineData("compose.yaml", 3)]
    [InlineData("kubernetes.yaml", 2)]
    public void The_examples_use_flags_that_exist(string file, int commands)
    {
        var seed = new RootCommand();
        _ = new MemberCommand(seed, seed.AddList("--seed", null, "HOST:PORT", ""), "");
        var lines = Regex.Matches(File.ReadAllText(Find(AppContext.BaseDirectory, Path.Join("deploy", file))), @"command: (\[[^]]*\])")
            .Select(match => JsonSerializer.Deserialize<string[]>(match.Groups[1].Value)!).ToArray();

        Assert.Equal(commands, lines.Length);
        Assert.All(lines, words =>
            Assert.Empty((words[0] == "histosort-seed"
                ? seed.Parse(words[1..])
                : CommandParser.Parse(Program.Commands, words[1..])).Errors));
    }

    private static string Find(string folder, string name) =>
        File.Exists(Path.Join(folder, name)) ? Path.Join(folder, name) : Find(Path.GetDirectoryName(folder)!, name);
}
