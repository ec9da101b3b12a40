using static HistoSort.Tests.CommandLine.InProcess;

namespace HistoSort.Tests.CommandLine;

/// <summary>Small inputs that other sorters got wrong. A bar parts one file from the next.</summary>
public sealed class KnownCaseTests
{
    private static readonly (string Flags, string Inputs, string Output)[] Lines =
    [
        ("-n", "+7\n3\n-2\n+40\n", "-2\n+40\n+7\n3\n"),
        ("-n -k1.2", "18\n52\n35\n", "52\n35\n18\n"),
        ("-n -u", "4 pear\n04 fig\nkiwi\nlime\n", "kiwi\n4 pear\n"),
        ("-n", "9007199254740993\n9007199254740992\n-1\n", "-1\n9007199254740992\n9007199254740993\n"),
        ("-s -k2,2nr", "w 5\nz 8\ny 5\nx 8\n", "z 8\nx 8\nw 5\ny 5\n"),
        ("-k1,1V -k2,2n", "c10 5\nc2 30\nc2 4\n", "c2 4\nc2 30\nc10 5\n"),
        ("-h", "1G\n5000M\n", "5000M\n1G\n"),
        ("-z", "q\nb\0c\0a", "a\0c\0q\nb\0"),
        ("", "pear\nfig|date\n", "date\nfig\npear\n"),
        ("-m -s -k1,1", "k z\n|k a\n", "k z\nk a\n"),
        ("", "", ""),
        ("", "\U0001F332\n\uFF21\nz\n", "z\n\uFF21\n\U0001F332\n"),
        ("-gs", "1\n-nan\nnan(2)\nNaN\nx\n-inf\nnan(0x1)\nnan\n", "x\nNaN\nnan\n-nan\nnan(0x1)\nnan(2)\n-inf\n1\n"),
        ("-r -k1,1", "a 1\nb 1\na 2\n", "b 1\na 2\na 1\n"),
        ("--header 2 -r", "h2\nh1\na\nb\n|c\nd\n", "h2\nh1\nd\nc\nb\na\n"),
        ("--header 1 -u", "|h\nh\na\n", "h\na\nh\n"),
        ("--header 3", "z\ny|b\na\n", "z\ny\na\nb\n"),
        ("--header 1 -z", "z\ny\0b\0a\0", "z\ny\0a\0b\0"),
        ("--header 1 -m", "z\na\nc\n|b\n", "z\na\nb\nc\n"),
    ];

    private static readonly (string Flags, string Input, string Parts)[] Parts =
    [
        ("--parts 4 -s -k1.1,1.1", "kl kk kj ki kh kg kf ke kd kc kb ka", "kl kk kj|ki kh kg|kf ke kd|kc kb ka"),
        ("--parts 4", "a b a a a b a a a b a a", "a a a|a a a|a a a|b b b"),
        (
            "--parts 4 -t, -k1,1 -k2,2n",
            "b,6 a,6 b,5 a,5 b,4 a,4 b,3 a,3 b,2 a,2 b,1 a,1",
            "a,1 a,2 a,3|a,4 a,5 a,6|b,1 b,2 b,3|b,4 b,5 b,6"),
        ("--parts 2 --header 1", "z d c b a", "z a b|c d"),
        ("--parts 2 --keep-keys -k1.1,1.1", "a1 a2 a3 a4 b1 b2", "a1 a2 a3 a4|b1 b2"),
        ("--parts 2 --keep-keys -r -k1.1,1.1", "a1 a2 a3 a4 b1 b2", "b2 b1|a4 a3 a2 a1"),
        ("--parts 2 --balance bytes", "b c d e aaaaaaa", "aaaaaaa|b c d e"),
    ];

    public static TheoryData<RunMode> Pipelines => [.. Enum.GetValues<RunMode>()];

    [Theory, MemberData(nameof(Pipelines))]
    public void Lines_come_out_in_the_known_order(RunMode mode) =>
        Assert.All(Lines, known => Assert.Equal(known.Output, Sort([.. Words(known.Flags), .. mode.Flags()], known.Inputs.Split('|'))));

    [Theory, MemberData(nameof(Pipelines))]
    public void Parts_are_cut_at_the_known_places(RunMode mode) =>
        Assert.All(Parts, known => Assert.Equal(known.Parts.Split('|'), SortIntoParts(known.Flags, known.Input, mode)));

    [Theory, MemberData(nameof(Pipelines))]
    public void Two_records_in_five_parts_leave_three_of_them_empty(RunMode mode)
    {
        var parts = SortIntoParts("--parts 5", "b a", mode);

        Assert.Equal(5, parts.Length);
        Assert.Equal(["a", "b"], parts.Where(part => part.Length > 0));
    }

    // Rescanning the line from each of its splits would take hours.
    [Theory, MemberData(nameof(Pipelines))]
    public void A_line_far_longer_than_a_split_is_sorted_whole(RunMode mode)
    {
        var line = new string('m', 4 << 20);

        Assert.True($"a\n{line}\nz\n" == Sort(["-f", .. mode.Flags()], $"z\n{line}\na\n"));
    }

    [Fact]
    public void A_header_longer_than_the_first_look_stays_whole()
    {
        var header = string.Concat(Enumerable.Range(0, 9000).Select(i => $"{-i}\n"));

        Assert.Equal(header + "a\nb\n", Sort(["--header=9000"], header + "b\na\n"));
    }

    private static string[] SortIntoParts(string flags, string input, RunMode mode)
    {
        using var folder = new TempFolder();
        var path = folder.Write("in.txt", input.Replace(' ', '\n'));
        Run(["sort", path, "-o", folder["out"], .. Words(flags), .. mode.Flags()]);
        Assert.Equal(0, Run("verify", folder["out"], "--against", path));
        return [.. Directory.GetFiles(folder["out"], "part-*.txt").Order()
            .Select(part => File.ReadAllText(part).Replace('\n', ' ').TrimEnd())];
    }
}
