using HistoSort.Partitioning;
using HistoSort.Pipeline;
using HistoSort.Pipeline.Files;
using HistoSort.Storage.Input;

namespace HistoSort.Tests.Files;

public sealed class BalanceReportTests
{
    [Theory]
    [InlineData(Balance.Bytes, 1000, 1001, null)]
    [InlineData(Balance.Bytes, 1000, 3000, "1.5 times")]
    [InlineData(Balance.Records, 1000, 1001, null)]
    [InlineData(Balance.Records, 99_999, 100_001, "1.00001 times")]
    public void A_warning_needs_a_miss_of_more_than_a_record_and_shows_it(Balance balance, long first, long second, string? expected)
    {
        PartReport[] parts = [new(first, first * 100), new(second, second * 100)];

        var warning = new JobLog().Finish(parts, new PartitionOptions
        {
            Balance = balance,
            KeepKeys =
            true,
            Epsilon = 0
        }).Warnings.SingleOrDefault();

        Assert.Equal(expected is null, warning is null);
        Assert.Contains(expected ?? "", warning ?? "", StringComparison.Ordinal);
    }

    [Theory]
    [InlineData(100, 1000)]
    [InlineData(100_000, 2)]
    [InlineData(100_000_000, 1)]
    public void The_splitters_of_a_single_output_weigh_little_however_long_its_keys_are(long keyBytes, int fewestPieces)
    {
        const long Size = 10L << 30;
        using var temp = new TempFolder();
        var options = new FileSortOptions { Inputs = [temp.Write("in", "")], Format = new LineFormat(), Output = temp["out.gz"] };
        using var inputs = InputSet.Open(options.Inputs, options.Format, unique: false);
        using var output = new SingleOutput(
            options, new Storage.Output.OutputFile(options.Output), inputs.Format, processors: 2, memory: 64 << 20, sizesKnown: true);

        var pieces = output.Layout(
            new Loaded(new Rank(Size / keyBytes, Size), Size, Runs: 500, Splits: 1, Spilled: true, Processors: 2, OnCluster: false)).Parts;

        Assert.InRange(pieces, fewestPieces, 1 + ((8 << 20) / keyBytes));
    }
}
