using HistoSort.Tools.Generation;
using static HistoSort.Tests.CommandLine.InProcess;

namespace HistoSort.Tests.CommandLine;

public sealed class GenerateTests : IDisposable
{
    private readonly TempFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Theory]
    [InlineData("a.txt", "", "")]
    [InlineData("a.txt.zst", "--length=7", "")]
    [InlineData("a.txt", "--shape=digits", "")]
    [InlineData("a.txt.gz", "--shape=urls", "")]
    [InlineData("a.bed", "--shape=bed", "-k1,1 -k2,2n")]
    [InlineData("a.txt", "--shape=floats", "-g")]
    [InlineData("a.txt", "--shape=versions", "-V")]
    [InlineData("a.csv", "", "--by=city,amount")]
    [InlineData("a.tsv.gz", "", "--by=city,amount")]
    [InlineData("a.jsonl", "", "--by=city,amount")]
    [InlineData("a.parquet", "", "--by=city,amount")]
    [InlineData("a.bin", "--format=records --record-size=23", "--format=records --record-size=23 --key-bytes=0:10")]
    [InlineData("a.bin", "--format=i32", "--format=i32")]
    [InlineData("a.bin", "--format=u32", "--format=u32")]
    [InlineData("a.bin", "--format=i64", "--format=i64")]
    [InlineData("a.bin", "--format=u64", "--format=u64")]
    [InlineData("a.bin", "--format=f32", "--format=f32")]
    [InlineData("a.bin", "--format=f64", "--format=f64")]
    public void Sorted_and_reversed_are_so_in_every_format_and_uniform_is_neither(string name, string shape, string order)
    {
        int[] Verdicts(string distribution)
        {
            Run(["generate", "-n2K", "-o", _folder[name], "--distribution", distribution, .. Words(shape)]);
            var descending = order.Replace("1,1", "1,1r").Replace("2n", "2nr") + " -r";
            return [Run(["sort", "-C", _folder[name], .. Words(order)]), Run(["sort", "-C", _folder[name], .. Words(descending)])];
        }

        Assert.Equal([0, 1, 1, 0, 1, 1], [.. Verdicts("sorted"), .. Verdicts("reversed"), .. Verdicts("uniform")]);
    }

    [Fact]
    public void Every_distribution_gives_the_count_asked_for_and_the_same_bytes_for_a_seed() =>
        Assert.All(Enum.GetNames<Distribution>(), name =>
        {
            var lines = Lines($"-n1001 --distribution={name} --seed=7");

            Assert.Equal(1001, lines.Length);
            Assert.Equal(lines, Lines($"-n1001 --distribution={name} --seed=7"));
            Assert.Empty(Lines($"-n0 --distribution={name}"));
            Assert.True(
                name == nameof(Distribution.HeavyDuplicates) || !lines.SequenceEqual(Lines($"-n1001 --distribution={name} --seed=8")));
        });

    [Theory]
    [InlineData("uniform", 1, 1)]
    [InlineData("all-equal", 5000, 5000)]
    [InlineData("few-distinct", 313, 400)]
    [InlineData("zipf", 330, 480)]
    [InlineData("heavy-duplicates", 2450, 2550)]
    public void The_commonest_line_has_the_share_that_its_distribution_gives_it(string distribution, int least, int most) =>
        Assert.InRange(Lines($"-n5K --distribution={distribution}").CountBy(line => line).Max(group => group.Value), least, most);

    [Fact]
    public void Almost_sorted_has_about_one_line_in_a_hundred_out_of_place()
    {
        var lines = Lines("-n5K --distribution=almost-sorted");

        Assert.InRange(lines.Zip(lines[1..]).Count(pair => string.CompareOrdinal(pair.First, pair.Second) > 0), 25, 80);
    }

    [Theory]
    [InlineData(1)]
    [InlineData(100)]
    [InlineData(10_000)]
    public void Text_lines_have_the_length_asked_for(int length) =>
        Assert.All(Lines($"-n200 --length={length}"), line => Assert.Equal(length - 1, line.Length));

    private string[] Lines(string flags)
    {
        Run(["generate", "-o", _folder["lines"], .. Words(flags)]);
        return File.ReadAllLines(_folder["lines"]);
    }
}
