using Akka.Actor;
using HistoSort.Actors.Protocol;
using HistoSort.Partitioning;
using HistoSort.Tests.Files;

namespace HistoSort.Tests.Engine;

/// <summary>Jobs with so many parts and runs that each piece holds several parts.</summary>
public sealed class ManyPartsTests : FaultySystem
{
    private const int Parts = 211;
    private const int Splits = 200;

    [Theory]
    [InlineData(Placement.Local, 3000, 1)]
    [InlineData(Placement.Local, 3000, 1000)]
    [InlineData(Placement.Local, 150, 20)]
    [InlineData(Placement.Streamed, 1000, 20)]
    [InlineData(Placement.SharedFiles, 1000, 20)]
    public async Task Exact_parts_and_their_keys_are_those_of_the_sorted_whole(Placement placement, int count, int keys)
    {
        var input = new KeyedLines(seed: count, count, keys);
        var options = Job(input, placement);

        var report = await Sort(options, StartNodes());

        var expected = ExactParts(input);
        Assert.Equal(expected.Select(part => string.Concat(part)), KeyedLines.Read(options.Output!));
        Assert.Equal(
            expected.Select(part => (part.Length, string.Concat(part).Length)),
            report.Parts.Select(part => ((int)part.Records, (int)part.Bytes)));
        Assert.Equal(expected.Select(part => part.Select(KeyedLines.KeyOf).FirstOrDefault()), report.Parts.Select(part => part.FirstKey));
        Assert.Equal(expected.Select(part => part.Select(KeyedLines.KeyOf).LastOrDefault()), report.Parts.Select(part => part.LastKey));
        Assert.InRange(Pieces(report), 2, Parts / 2);
    }

    [Theory]
    [InlineData(Placement.Local, 3000, 30)]
    [InlineData(Placement.Local, 150, 300)]
    [InlineData(Placement.SharedFiles, 700, 2000)]
    public async Task Parts_in_bytes_end_at_the_nearest_record_boundary(Placement placement, int count, int longest)
    {
        var input = new KeyedLines(seed: count, count, longestPayload: longest);
        var options = Job(input, placement) with { Partitioning = new() { Balance = Balance.Bytes } };

        var report = await Sort(options, StartNodes());

        var text = string.Concat(input.Sorted());
        int[] boundaries = [0, .. Enumerable.Range(1, text.Length).Where(end => text[end - 1] == '\n')];
        int Start(int part) => boundaries.MinBy(at => Math.Abs(at - ((long)part * text.Length / Parts)));
        string[] expected = [.. Enumerable.Range(0, Parts).Select(part => text[Start(part)..Start(part + 1)])];
        Assert.Equal(expected, KeyedLines.Read(options.Output!));
        Assert.Equal(expected.Select(part => part == "" ? null : KeyedLines.KeyOf(part)), report.Parts.Select(part => part.FirstKey));
        Assert.InRange(Pieces(report), 2, Parts / 2);

        var searched = options with { Output = options.Output + "2", Partitioning = options.Partitioning with { SamplesPerPart = 5 } };
        Assert.Equal(Parts, Pieces(await Sort(searched, StartNodes())));
        Assert.Equal(expected, KeyedLines.Read(searched.Output));
    }

    [Theory, InlineData(0.02), InlineData(0.5), InlineData(3), InlineData(40)]
    public async Task No_part_passes_its_share_by_more_than_epsilon(double epsilon)
    {
        var input = new KeyedLines(seed: 1, 5000);
        var options = Job(input, Placement.Local) with { Partitioning = new() { Epsilon = epsilon } };

        var report = await Sort(options, []);

        Assert.Equal(string.Concat(input.Sorted()), string.Concat(KeyedLines.Read(options.Output!)));
        Assert.Equal(Parts, report.Parts.Count);
        Assert.InRange(report.Parts.Max(part => part.Records), 1, Math.Ceiling((1 + epsilon) * input.Lines.Length / Parts));
        Assert.InRange(Pieces(report), 2, Parts / 2);
    }

    [Theory, InlineData(Placement.Local), InlineData(Placement.Streamed), InlineData(Placement.SharedFiles)]
    public async Task A_crash_in_the_merge_changes_no_part(Placement placement)
    {
        var input = new KeyedLines(seed: 2, 1000);
        var options = Job(input, placement);
        Faults.Interceptor = Faults.At(
            (_, message) => message is MergePiece { Piece.Number: 15 }, 1, processor => processor.Tell(Kill.Instance));

        var report = await Sort(options, StartNodes());

        Assert.Equal(ExactParts(input).Select(part => string.Concat(part)), KeyedLines.Read(options.Output!));
        Assert.True(report.RecoveredSplits > 0);
    }

    [Fact]
    public async Task A_full_piece_of_the_longest_keys_reports_them_in_one_message()
    {
        var lines = Enumerable.Range(0, 500).Select(i => $"{(char)('一' + i)}{new string('語', 300)}\n").ToArray();
        var options = Options(new KeyedLines(0, 0), Placement.Local, lines.Length);
        File.WriteAllText(options.Inputs[0], string.Concat(lines));
        var (first, fullest) = (default(MergePiece), (Parts: 0, Bytes: 0));
        Faults.Interceptor = (_, message, deliver) =>
        {
            first = message is MergePiece { Piece.Number: 0 } merge ? merge : first;
            fullest = message is PieceMerged merged && merged.Id == first?.Id
                ? (PartGroups.Of(first.Piece).Length, merged.Result.Merged.Note!.Length)
                : fullest;
            deliver();
        };

        await Sort(options with { Partitioning = new(), SplitSize = 1, Parallelism = 1 }, []);

        Assert.Equal(PartGroups.MaxSize, fullest.Parts);
        Assert.InRange(fullest.Bytes, PartGroups.MaxSize * 1500, InlinePayload.MaxBytes);
    }

    [Fact]
    public async Task A_chosen_partitioner_searches_for_every_splitter()
    {
        var options = Job(new KeyedLines(seed: 3, 1000), Placement.Local) with
        {
            Partitioning = new() { Strategy = PartitionStrategy.Hss },
        };

        Assert.Equal(Parts, Pieces(await Sort(options, [])));
    }

    private static int Pieces(SortReport report) => report.Timeline.Count(task => task.Phase == SortPhase.Merge);

    private static string[][] ExactParts(KeyedLines input)
    {
        var sorted = input.Sorted();
        return [.. Enumerable.Range(0, Parts).Select(j => sorted[(j * sorted.Length / Parts)..((j + 1) * sorted.Length / Parts)])];
    }

    private FileSortOptions Job(KeyedLines input, Placement placement) =>
        Options(input, placement, Parts) with { Partitioning = new(), SplitSize = Math.Max(1, input.Text.Length / Splits) };
}
