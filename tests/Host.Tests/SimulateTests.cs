using System.Text.Json.Nodes;

namespace HistoSort.Tests;

public class SimulateTests
{
    [Theory]
    [InlineData("--layout=lower-bound")]
    [InlineData("--actors")]
    public void The_json_holds_rounds_samples_and_balance(string flag)
    {
        var result = JsonNode.Parse(
            HistoSortProcess.Run("simulate", "--strategy", "paper", "-p", "64", "--epsilon", "1", "--trials", "5", "--json", flag)
                .Succeeded().Output)!;

        var open = result["rounds"]!.AsArray().Select(round => (int)round!["open"]!).ToArray();
        Assert.Equal((open.Length, 0), ((int)result["medianRounds"]!, open[^1]));
        Assert.InRange((int)result["maxRounds"]!, open.Length, 6);
        Assert.InRange((double)result["samplesPerPart"]!, 2, 3.5);
        Assert.InRange((double)result["worstImbalance"]!, 0.5, 1);
    }

    [Fact]
    public void A_strategy_that_misses_epsilon_is_reported_with_a_warning()
    {
        var result = HistoSortProcess.Run("simulate", "--strategy", "sample", "--samples-per-part", "2", "--epsilon", "0.1");

        Assert.Equal(0, result.ExitCode);
        Assert.Contains("worst imbalance", result.Output, StringComparison.Ordinal);
        Assert.Contains("5 of 5 trials missed epsilon 0.1", result.Error, StringComparison.Ordinal);
    }

    [Theory]
    [InlineData("-p 0", "--parts")]
    [InlineData("--keys-per-part 0", "keys per part")]
    [InlineData("-p 1000000 --samples-per-part 1000", "at most 67 samples per part")]
    [InlineData("--actors -p 100000", "4,096")]
    [InlineData("--actors --keys-per-part 2M", "keys per part")]
    public void Impossible_arguments_are_refused(string arguments, string reason) =>
        HistoSortProcess.Run(["simulate", .. arguments.Split(' ')]).Refused(reason);
}
