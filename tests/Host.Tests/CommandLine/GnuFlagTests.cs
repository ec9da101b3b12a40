using System.Text;
using static HistoSort.Tests.CommandLine.InProcess;

namespace HistoSort.Tests.CommandLine;

/// <summary>GNU sort's rarer flags.</summary>
public sealed class GnuFlagTests
{
    [Theory]
    [InlineData("+0", "-k1")]
    [InlineData("+1 -2", "-k2,2")]
    [InlineData("+1.2b -1.4b", "-k2.3b,2.4b")]
    [InlineData("+2r -3 -k1,1 +1 -0", "-k3r,3 -k1,1 -k2,1")]
    [InlineData("+99999999999999999999 +1.1", "-k2.2")]
    public void An_obsolete_key_counts_from_zero(string obsolete, string modern)
    {
        var random = new Random(1);
        var input = string.Concat(
            Enumerable.Range(0, 200).Select(_ => new string(random.GetItems("abc "u8, 14).Select(b => (char)b).ToArray()) + "\n"));

        Assert.Equal(Sort(["-s", .. Words(modern)], input), Sort(["-s", .. Words(obsolete)], input));
    }

    [Fact]
    public void A_file_named_like_an_obsolete_key_is_a_key_only_through_the_link()
    {
        using var folder = new TempFolder();
        folder.Write("+1", "file\n");
        folder.SortLink();

        var result = HistoSortProcess.Shell(folder, "histosort sort +1; printf 'a 2\\nb 1\\n' | ./sort +1").Succeeded();

        Assert.Equal("file\nb 1\na 2\n", result.Output);
    }

    [Theory, InlineData(RunMode.OneSplit), InlineData(RunMode.Spilled), InlineData(RunMode.OnCluster)]
    public void Each_shuffle_has_its_own_order_and_keeps_equal_keys_together(RunMode mode)
    {
        var input = string.Concat(Enumerable.Range(0, 90).Select(i => $"{i % 30} {i}\n"));

        var (first, second) = (Sort(["-k1,1R", .. mode.Flags()], input), Sort(["--sort=random", "-k1,1"], input));

        Assert.NotEqual(first, second);
        Assert.Equal(input.Split('\n').Order(), first.Split('\n').Order());
        Assert.All(first.TrimEnd().Split('\n').Chunk(3), lines => Assert.Single(lines.DistinctBy(line => line.Split(' ')[0])));
    }

    [Fact]
    public void A_shuffled_folder_verifies_by_its_manifest()
    {
        using var folder = new TempFolder();
        var input = folder.Write("in", string.Concat(Enumerable.Range(0, 50).Select(i => $"{i % 20}\n")));

        Run("sort", "-Ru", "--parts=3", "-o", folder["parts"], input);

        Assert.Equal(0, Run("verify", folder["parts"], "--against", input));
    }

    [Fact]
    public void Debugging_underlines_each_key_and_the_last_resort() => Assert.Equal(
        """
        b>x
          ^ no match for key
        _
        ___
        a>10.5kg
          ____
        _
        ________

        """,
        HistoSortProcess.Pipe("a\t10.5kg\nb\tx\n", "sort", "--debug", "-k2n", "-k1,1").Output);

    [SkippableTheory]
    [InlineData("C", "-k1,1g -k2b,2 -k2h -k3M -k1.2,1.3")]
    [InlineData("de_DE.UTF-8", "-s -k1,1g -k2n -k2h -k3M -k4")]
    public void Debugging_underlines_what_gnu_sort_does(string locale, string flags)
    {
        Skip.IfNot(GnuSort.IsInstalled, "GNU sort 9.1 or later is not installed.");
        Locales.Require(locale);
        var input = Encoding.UTF8.GetBytes("1e3x  2.000,5K march 中é\n-0x1p\t-.5 Mär\n\ninfinite 1.k DEC x\n+,5e+ -M \u0001 e\u0301\n");

        var ours = HistoSortProcess.Pipe(input, ["sort", "--debug", "--locale", locale, .. Words(flags)]);

        Assert.Equal(GnuSort.Run(["--debug", .. Words(flags)], input, locale).Output, ours.Output);
    }
}
