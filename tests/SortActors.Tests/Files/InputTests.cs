using System.Diagnostics;
using System.Runtime.CompilerServices;
using HistoSort.Storage.Input;

namespace HistoSort.Tests.Files;

public sealed class InputTests : IDisposable
{
    private readonly TempFolder _temp = new();

    [Theory]
    [InlineData("")]
    [InlineData("b\na\n")]
    public void An_input_that_was_peeked_at_to_its_end_keeps_only_its_bytes(string text)
    {
        using var input = new InputFile(_temp.Write("in", text));

        Assert.Equal(text.Length, input.Peek(1 << 20).Length);
        Assert.Equal(text.Length, HeadOf(input).Length);
        Assert.Equal(text, new StreamReader(input.Take(0)).ReadToEnd());
    }

    [Fact]
    public async Task A_merge_warns_of_values_that_do_not_fit_as_a_sort_does()
    {
        var options = new FileSortOptions
        {
            Inputs =
            [
                _temp.Write("a.csv", "k,v\n1,a\n"),
                _temp.Write("b.csv", "k,v\n2,\"b\nb\"\nx,c\ny,d\n"),
                _temp.Write("c.csv", "k,v\nz,e\n"),
            ],
            Format = new CsvFormat(SortColumn.Parse("k:number")),
            Output = _temp["out.csv"],
        };

        var (sorted, merged) = (await FileSort.SortAsync(options), await FileSort.SortAsync(options with { Merge = true }));

        Assert.Matches("^3 values .*b.csv: line 4$", Assert.Single(merged.Warnings));
        Assert.Equal(sorted.Warnings, merged.Warnings);
    }

    [Fact]
    public async Task A_merge_opens_every_pipe_before_it_reads_one()
    {
        string[] pipes = [_temp["one"], _temp["two"]];
        using (var make = Process.Start("mkfifo", pipes))
        {
            await make.WaitForExitAsync();
        }

        var merging = FileSort.SortAsync(
            new FileSortOptions { Inputs = pipes, Format = new LineFormat(), Output = _temp["out"], Merge = true });
        var writing = Task.Run(() =>
        {
            var ends = Array.ConvertAll(pipes, pipe => new FileStream(pipe, FileMode.Open, FileAccess.Write, FileShare.ReadWrite));
            foreach (var end in ends)
            {
                end.Write("a\nb\n"u8);
                end.Dispose();
            }
        });
        await Task.WhenAll(merging, writing).WaitAsync(TimeSpan.FromMinutes(1));

        Assert.Equal("a\na\nb\nb\n", File.ReadAllText(_temp["out"]));
    }

    public void Dispose() => _temp.Dispose();

    [UnsafeAccessor(UnsafeAccessorKind.Field, Name = "_head")]
    private static extern ref byte[] HeadOf(InputFile input);
}
