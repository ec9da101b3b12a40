using System.Text;
using HistoSort.Records.Lines;
using HistoSort.Storage.Input;
using HistoSort.Tools.Verification;

namespace HistoSort.Tests.Lines;

public sealed class LineCheckTests : IDisposable
{
    private readonly TempFolder _folder = new();

    [Theory, InlineData(1), InlineData(3), InlineData(40)]
    public void The_first_disorder_is_found_on_any_line_wherever_the_ranges_meet(int threads)
    {
        string[] sorted = ["header", .. Enumerable.Range(10, 20).Select(i => $"{i}{new string('x', i % 7)}")];
        Assert.Null(Check(sorted, threads));
        for (var line = 2; line < sorted.Length; line++)
        {
            string[] lines = [.. sorted[..line], "0", .. sorted[line..], "0"];
            string[] repeated = [.. sorted[..line], sorted[line - 1], .. sorted[line..]];

            Assert.Equal((line + 1, "0\n"), Check(lines, threads));
            Assert.Null(Check(repeated, threads));
            Assert.Equal((line + 1, sorted[line - 1] + "\n"), Check(repeated, threads, unique: true));
        }
    }

    [Theory, InlineData(4096), InlineData(4097), InlineData(4098), InlineData(32_769), InlineData(32_770), InlineData(32_771)]
    public void A_disorder_is_found_where_batches_and_blocks_meet(int line) =>
        Assert.Equal((line + 1, "0000000\n"), Check([.. Enumerable.Range(0, 40_000).Select(i => $"{(i == line ? 0 : i):d7}")], threads: 1));

    public void Dispose() => _folder.Dispose();

    private (long Line, string Record)? Check(string[] lines, int threads, bool unique = false)
    {
        using var input = InputSet.Open([_folder.Write("in", string.Join('\n', lines))], new LineFormat { HeaderLines = 1 }, unique);
        var check = new LineCheck((LineRecords)input.Format, input.Files[0], unique, default);
        return check.FindFirst(input.Preamble(input.Files[0]), threads, leastRange: 1) is { } found
            ? (found.Line, Encoding.ASCII.GetString(found.Record))
            : null;
    }
}
