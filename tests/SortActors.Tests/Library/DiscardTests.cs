using Akka.Actor;
using HistoSort.Actors.Protocol;

namespace HistoSort.Tests.Library;

/// <summary>A sort of numbers frees its runs while it merges them. These are large enough for whole pages to go.</summary>
public sealed class DiscardTests() : SortTestKit(config: "akka.loggers = [], akka.loglevel = OFF, histosort.parallelism = 2")
{
    private const int Count = 6 << 20;

    [Theory, InlineData(0, null), InlineData(3, null), InlineData(1, 3)]
    public async Task A_crash_after_a_piece_is_merged_and_before_the_job_hears_of_it_loses_nothing(int piece, int? parts)
    {
        var (sorter, crashed, doomed) = (Sorter, new Signal(), 0L);
        Faults.Interceptor = (_, message, deliver) =>
        {
            if (message is MergePiece { Piece.Attempt: 0 } merge && merge.Piece.Number == piece)
            {
                doomed = merge.Id;
            }

            if (message is not PieceMerged merged || merged.Id != doomed)
            {
                deliver();
            }
            else if (crashed.Set())
            {
                Sys.ActorSelection("/system/histosort-*/*/processor-0").Tell(Kill.Instance);
            }
        };

        long[][] sorted = parts is { } count
            ? await sorter.SortIntoPartsAsync(Shuffled(), count).WaitAsync(Guest.Patience)
            : [await sorter.SortAsync(Shuffled()).WaitAsync(Guest.Patience)];

        Assert.False(crashed.Set());
        AssertCountsUp(sorted.SelectMany(part => part));
    }

    [Fact]
    public async Task Loaded_shards_keep_their_runs()
    {
        await using var shards = await Sorter.LoadAsync(SortInput.From(Shuffled()));

        await shards.ToPartsAsync(4);

        AssertCountsUp(await shards.ToArrayAsync());
        Assert.Equal(7, await shards.RecordAtAsync(7));
    }

    private static long[] Shuffled()
    {
        var numbers = Enumerable.Range(0, Count).Select(number => (long)number).ToArray();
        new Random(1).Shuffle(numbers);
        return numbers;
    }

    private static void AssertCountsUp(IEnumerable<long> numbers) =>
        Assert.True(numbers.SequenceEqual(Enumerable.Range(0, Count).Select(number => (long)number)));
}
