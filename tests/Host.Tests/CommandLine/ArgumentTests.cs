using HistoSort.Host.Flags;
using static HistoSort.Tests.CommandLine.InProcess;

namespace HistoSort.Tests.CommandLine;

public sealed class ArgumentTests
{
    [Theory]
    [InlineData("-nrk2,2 -t,", ',')]
    [InlineData("-rnt , -k 2,2", ',')]
    [InlineData("-t= -k2nr", '=')]
    [InlineData("-t: -k2nr", ':')]
    [InlineData("-t - -k2nr", '-')]
    [InlineData("-t@ -t @ -k2nr", '@')]
    [InlineData("-t\" -k2nr", '"')]
    [InlineData("-t\\0 -k2nr", '\0')]
    [InlineData("--field-separator== --key=2 --sort=numeric --reverse", '=')]
    [InlineData("--field , --k 2 --so n --re --par 1", ',')]
    [InlineData("-rr -nn -t, -k2 -S1M -S 10% --parallel=1 --parallel=2 --", ',')]
    [InlineData("-t, +1nr -2", ',')]
    [InlineData("-t, -y 0 -y1 -y -k2nr --batch-size=2 --compress-program=missing", ',')]
    public void Options_are_read_as_getopt_reads_them(string flags, char separator) =>
        Assert.Equal("b,10\nc,9\na,2\n".Replace(',', separator), Sort(Words(flags), "a,2\nb,10\nc,9\n".Replace(',', separator)));

    [Theory]
    [InlineData("sort -nR", "'-nR' are incompatible")]
    [InlineData("sort -R --random-source=missing /dev/null", "cannot read: missing")]
    [InlineData("sort -R --random-source=/dev/null /dev/null", "needs 16 bytes")]
    [InlineData("sort --debug -o x", "-o")]
    [InlineData("sort --debug -c", "--debug")]
    [InlineData("sort --batch=1", "from 2 up")]
    [InlineData("sort --compress-program gzip --compress-program xz", "both 'gzip' and 'xz'")]
    [InlineData("sort +1 -2x", "invalid end of a key '-2x'")]
    [InlineData("sort +1x", "cannot read: +1x")]
    [InlineData("sort --locale=xx_XX.UTF-8", "'xx_XX.UTF-8'")]
    [InlineData("sort --locale=/usr/lib/locale/C.utf8", "'/usr/lib/locale/C.utf8'")]
    [InlineData("sort --header-prefix=", "the start of one line")]
    [InlineData("sort --header-prefix=# --header=1", "do not go together")]
    [InlineData("sort --header-prefix=# --by=a", "--header-prefix is for plain lines")]
    [InlineData("completions csh", "bash, zsh or fish")]
    [InlineData("sort -x", "unrecognized option '-x'")]
    [InlineData("sort --s", "ambiguous")]
    [InlineData("sort --reverse=yes", "doesn't allow an argument")]
    [InlineData("sort -k", "requires an argument")]
    [InlineData("sort -k0", "field number is zero")]
    [InlineData("sort -k1.0", "character offset is zero")]
    [InlineData("sort -k1,", "a number is missing")]
    [InlineData("sort -k1x", "stray character 'x'")]
    [InlineData("sort -gn", "'-gn' are incompatible")]
    [InlineData("sort -tab", "one byte")]
    [InlineData("sort -ta -tb", "both 'a' and 'b'")]
    [InlineData("sort -oa -ob", "both 'a' and 'b'")]
    [InlineData("sort -c --check=quiet", "'-cC' are incompatible")]
    [InlineData("sort -c -o x", "-o")]
    [InlineData("sort -c a b", "extra operand 'b'")]
    [InlineData("sort --files0-from=list a", "extra operand 'a'")]
    [InlineData("sort -S 1.5G", "invalid -S argument '1.5G'")]
    [InlineData("sort -S 1Y", "too large")]
    [InlineData("sort --parallel=0", "from 1 up")]
    [InlineData("sort --split-size=0", "at least 1 byte")]
    [InlineData("sort --header=-1", "from 0 up")]
    [InlineData("sort --epsilon=nan", "invalid --epsilon")]
    [InlineData("sort --strategy=best", "hyksort")]
    [InlineData("sort --parts=2", "-o")]
    [InlineData("sort --by=a -k1", "-k is for plain lines")]
    [InlineData("sort @flags", "cannot read: @flags")]
    [InlineData("sort -- -r", "cannot read: -r")]
    [InlineData("sort -r false", "cannot read: false")]
    [InlineData("sort --check quiet", "cannot read: quiet")]
    [InlineData("verify a b", "extra operand 'b'")]
    [InlineData("quantiles", "--at")]
    [InlineData("quantiles --at 50", "from 0 to 1")]
    [InlineData("generate", "--records")]
    [InlineData("generate -n1 --shape=bed --length=9", "--length")]
    [InlineData("generate -n1 file", "'file'")]
    [InlineData("shuffle", "unknown command 'shuffle'")]
    [InlineData("", "no command")]
    public void A_wrong_command_line_is_refused_by_name(string line, string reason) =>
        Assert.Contains(reason, Assert.Throws<SortException>(() => Run(Words(line))).Message);

    [Theory]
    [InlineData("100", 100 << 10)]
    [InlineData("100b", 100)]
    [InlineData("3k", 3 << 10)]
    [InlineData("256M", 256 << 20)]
    [InlineData("2T", 2L << 40)]
    public void Memory_sizes_have_the_units_of_gnu_sort(string text, long bytes) => Assert.Equal(bytes, Sizes.Memory(text, "-S"));

    [Fact]
    public void A_percentage_is_a_share_of_the_memory() =>
        Assert.Equal(0.25, (double)Sizes.Memory("25%", "-S") / GC.GetGCMemoryInfo().TotalAvailableMemoryBytes, precision: 6);

    [Fact]
    public void A_list_of_files_names_the_inputs_and_may_hold_no_empty_name()
    {
        using var folder = new TempFolder();
        var (first, second) = (folder.Write("new\nline", "c\na"), folder.Write("-", "b\n"));

        Run("sort", "--files0-from", folder.Write("list", $"{first}\0{second}"), "-o", folder["out"]);

        Assert.Equal("a\nb\nc\n", File.ReadAllText(folder["out"]));
        Assert.Contains(
            "list:2:", Assert.Throws<SortException>(() => Run("sort", "--files0-from", folder.Write("list", $"{first}\0\0"))).Message);
    }
}
