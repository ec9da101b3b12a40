using HistoSort.Sorting.Memory;

namespace HistoSort.Tests.Files;

/// <summary>The engine's promises, on seeded inputs and machines.</summary>
public sealed class PromiseTests : IDisposable
{
    private readonly TempFolder _temp = new();

    public static TheoryData<int> Seeds => [.. Enumerable.Range(0, 40)];

    [Theory]
    [MemberData(nameof(Seeds))]
    public async Task Exact_parts_are_the_same_on_any_processors_splits_memory_and_seed(int seed)
    {
        var (input, options) = Job(seed);

        var report = await FileSort.SortAsync(options);

        var (sorted, parts) = (input.Sorted(), options.Parts!.Value);
        var expected = Enumerable.Range(0, parts)
            .Select(j => string.Concat(sorted[(j * sorted.Length / parts)..((j + 1) * sorted.Length / parts)]));
        Assert.Equal(expected, KeyedLines.Read(options.Output!));
        Assert.Equal(sorted.Length, report.Records);
        Assert.Equal(options.MemoryLimit == 0 && sorted.Length > 0, report.SpilledBytes > 0);
    }

    [Theory]
    [MemberData(nameof(Seeds))]
    public async Task No_part_passes_its_share_by_more_than_epsilon(int seed)
    {
        var (input, options) = Job(seed);
        var epsilon = new[] { 0.02, 0.25, 1, 3 }[seed % 4];

        var report = await FileSort.SortAsync(options with { Partitioning = options.Partitioning with { Epsilon = epsilon } });

        Assert.Equal(string.Concat(input.Sorted()), string.Concat(KeyedLines.Read(options.Output!)));
        Assert.InRange(report.Parts.Max(part => part.Records), 0, Math.Ceiling((1 + epsilon) * input.Lines.Length / options.Parts!.Value));
        Assert.Empty(report.Warnings);
    }

    [Theory]
    [MemberData(nameof(Seeds))]
    public async Task Parts_balanced_by_bytes_are_even_to_within_a_record(int seed)
    {
        var (input, options) = Job(seed);

        await FileSort.SortAsync(options with { Partitioning = options.Partitioning with { Balance = Balance.Bytes } });

        var parts = KeyedLines.Read(options.Output!);
        var (mean, longest) = ((double)input.Text.Length / parts.Length, input.Lines.Max(line => (int?)line.Length) ?? 0);
        Assert.Equal(string.Concat(input.Sorted()), string.Concat(parts));
        Assert.All(parts, part => Assert.InRange(part.Length, mean - longest - 1, mean + longest + 1));
    }

    [Theory]
    [MemberData(nameof(Seeds))]
    public async Task Kept_and_unique_keys_are_never_split_between_parts(int seed)
    {
        var (input, options) = Job(seed);
        var (unique, stable, reverse) = (seed % 4 == 0, seed % 4 == 1, seed % 4 == 2);
        var format = new LineFormat { Keys = ["1,1"], Stable = stable, Ordering = reverse ? LineOrdering.Reverse : default };

        await FileSort.SortAsync(
            options with { Format = format, Unique = unique, Partitioning = options.Partitioning with { KeepKeys = !unique } });

        var parts = KeyedLines.Read(options.Output!);
        var whole = input.Lines.OrderBy(KeyedLines.KeyOf, StringComparer.Ordinal).ThenBy(line => line, StringComparer.Ordinal);
        Assert.Equal(string.Concat(unique || stable ? input.Sorted(unique) : reverse ? whole.Reverse() : whole), string.Concat(parts));
        Assert.Distinct(
            parts.SelectMany(part => part.Split('\n', StringSplitOptions.RemoveEmptyEntries).Select(KeyedLines.KeyOf).Distinct()));
    }

    [Theory]
    [MemberData(nameof(Seeds))]
    public async Task A_single_file_is_the_same_whether_written_at_offsets_or_in_order(int seed)
    {
        var (input, options) = Job(seed);
        var unique = seed % 2 == 0;

        await FileSort.SortAsync(options with { Parts = null, Unique = unique });

        Assert.Equal(string.Concat(input.Sorted(unique)), File.ReadAllText(options.Output!));
    }

    [Theory]
    [MemberData(nameof(Seeds))]
    public async Task Quantiles_are_the_records_at_their_nearest_ranks(int seed)
    {
        var (input, options) = Job(seed);
        double[] at = [0.99, 0, 0.07, 0.5, 1, 0.5];
        var sorted = input.Sorted();
        if (sorted.Length == 0)
        {
            await Assert.ThrowsAsync<SortException>(() => FileSort.QuantilesAsync(options, at));
            return;
        }

        var found = await FileSort.QuantilesAsync(options, at);

        var ranks = at.Select(
            q => Enumerable.Range(0, sorted.Length).First(rank => (rank + 1) * 100 >= Math.Round(q * 100) * sorted.Length)).ToArray();
        Assert.Equal(ranks, found.Select(one => (int)one.Rank));
        Assert.Equal(ranks.Select(rank => sorted[rank]), found.Select(one => System.Text.Encoding.UTF8.GetString(one.Record.Span)));
    }

    [Fact]
    public async Task A_missed_balance_is_reported_with_its_cause()
    {
        var input = _temp.Write("in.txt", "a\na\na\nb\n");
        var options = new FileSortOptions
        {
            Inputs = [input],
            Format = new LineFormat(),
            Output = _temp["out"],
            Parts = 2,
            Partitioning = new() { KeepKeys = true },
        };

        var report = await FileSort.SortAsync(options);

        Assert.Equal(0.5, report.Imbalance);
        Assert.Contains("equal keys stay in one part", Assert.Single(report.Warnings), StringComparison.Ordinal);
    }

    public void Dispose() => _temp.Dispose();

    private (KeyedLines Input, FileSortOptions Options) Job(int seed)
    {
        var random = new Random(seed);
        var input = new KeyedLines(
            seed, new[] { 0, 1, 3, 40, 700 }[seed % 5], keys: new[] { 1, 3, 1000 }[random.Next(3)], longestPayload: random.Next(1, 200));
        return (input, new FileSortOptions
        {
            Inputs = [_temp.Write("in.txt", input.Text)],
            Format = KeyedLines.Format,
            Output = _temp["out"],
            Parts = random.Next(1, 12),
            Parallelism = random.Next(1, 5),
            SplitSize = random.Next(4) == 0 ? null : random.Next(1, 2000),
            MemoryLimit = random.Next(2) == 0 ? 0 : MemoryBudget.DefaultLimit,
            TempDirectories = [_temp.Path],
            Partitioning = new PartitionOptions
            {
                Seed = random.Next(),
                Strategy = (PartitionStrategy)random.Next(4),
                Levels = random.Next(1, 3),
            },
        });
    }
}
