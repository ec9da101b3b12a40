using System.Text.Json;
using static HistoSort.Tests.CommandLine.InProcess;

namespace HistoSort.Tests.Released;

/// <summary>JSON may gain fields. Those that a release wrote keep their place and their type.</summary>
public sealed class JsonFieldTests
{
    [Fact]
    public void The_report_and_the_manifest_keep_their_fields()
    {
        using var folder = new TempFolder();
        string[] flags = Words("--by amount:number,name:number --parts 3 --split-size 64");

        HistoSortProcess.Run(["sort", .. flags, "-o", folder["p"], "--report", folder["r.json"], Release.PathOf("inputs", "table.csv")]);

        AssertKept(Release.PathOf("json", "report.json"), File.ReadAllText(folder["r.json"]));
        AssertKept(Release.PathOf("parts", "csv-text", "_manifest.json"), File.ReadAllText(Path.Join(folder["p"], "_manifest.json")));
    }

    [Theory]
    [InlineData("quantiles.json", "quantiles --at 0.5 --json")]
    [InlineData("simulate.json", "simulate -p 8 --trials 1 --json")]
    [InlineData("simulate-actors.json", "simulate -p 4 --actors --json")]
    public void A_command_keeps_its_fields(string released, string command) =>
        AssertKept(Release.PathOf("json", released), HistoSortProcess.Pipe("b\na\n", Words(command)).Succeeded().Output);

    [Fact]
    public async Task Status_keeps_its_fields_for_members_and_jobs()
    {
        var cluster = await TestCluster.Shared;

        // The job cannot end before its output is read, and the reader waits for the script's input to close.
        const string Script = "exec 3<&0; seq 300000 | histosort sort \"$@\" | { read -r <&3; cat >/dev/null; }";
        using var job = HistoSortProcess.StartProgram("bash", ["-c", Script, "bash", .. cluster.Flags]);
        var status = "";
        await Waiting.Until(() =>
            (status = HistoSortProcess.Run(["status", "--json", .. cluster.Flags]).Succeeded().Output).Contains("\"client\""));
        job.Input.Close();
        job.Wait().Succeeded();

        AssertKept(Release.PathOf("json", "status.json"), status);
    }

    private static void AssertKept(string released, string json) =>
        Assert.Empty(Fields(JsonElement.Parse(File.ReadAllText(released)), "").Except(Fields(JsonElement.Parse(json), "")));

    private static IEnumerable<string> Fields(JsonElement value, string path) => value.ValueKind switch
    {
        JsonValueKind.Object => value.EnumerateObject().SelectMany(field => Fields(field.Value, $"{path}.{field.Name}")),
        JsonValueKind.Array => value.EnumerateArray().SelectMany(item => Fields(item, $"{path}[]")).Append($"{path}: Array"),
        JsonValueKind.True or JsonValueKind.False => [$"{path}: Boolean"],
        var kind => [$"{path}: {kind}"],
    };
}
