using HistoSort.Pipeline.Files;

namespace HistoSort.Tests.Files;

public sealed class WorkerPoolTests : IDisposable
{
    private readonly TempFolder _temp = new();

    public void Dispose() => _temp.Dispose();

    /// <summary>With <c>-u</c> pieces wait for each other, so they would never end if they held the turns.</summary>
    [Theory]
    [InlineData(false, null)]
    [InlineData(true, null)]
    [InlineData(false, 50)]
    public async Task Far_more_processors_than_cores_give_the_same_records(bool unique, int? parts)
    {
        var random = new Random(1);
        var lines = Enumerable.Range(0, 200_000).Select(_ => $"{random.Next(150_000):D40}").ToList();
        File.WriteAllLines(_temp["in"], lines);
        var processors = Math.Min(4 * WorkerPool.Turns, 256);

        var report = await FileSort.SortAsync(new FileSortOptions
        {
            Inputs = [_temp["in"]],
            Output = _temp["out"],
            Format = new LineFormat(),
            Parts = parts,
            Unique = unique,
            Parallelism = processors,
            SplitSize = 50_000,
        });

        var files = parts is null ? [_temp["out"]] : Directory.GetFiles(_temp["out"], "part-*").Order().ToArray();
        Assert.Equal(processors, report.Processors);
        Assert.Equal((unique ? lines.Distinct() : lines).Order(StringComparer.Ordinal), files.SelectMany(File.ReadLines));
    }
}
