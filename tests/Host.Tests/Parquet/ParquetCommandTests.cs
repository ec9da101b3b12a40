using static HistoSort.Tests.HistoSortProcess;

namespace HistoSort.Tests.Parquet;

public sealed class ParquetCommandTests : ParquetTest
{
    [Fact]
    public void A_reversed_sort_passes_the_check_that_its_input_fails()
    {
        var input = Make(Sales, "no-extension");
        var output = Folder["out.parquet"];
        Run("sort", input, "--by", ByCity, "-r", "-o", output).Succeeded();
        Assert.Equal(Sorted(input, "city DESC, amount"), Rows(output));
        Run("sort", output, "--by", ByCity, "-r", "-c").Succeeded();
        Assert.Equal(1, Run("sort", input, "--by", ByCity, "-r", "-c").ExitCode);
    }

    [Fact]
    public async Task Verify_accepts_the_parts_and_notices_one_changed_value()
    {
        var input = Make(Sales);
        await FileSort.SortAsync(Job(input, ByCity, "parts") with { Parts = 3 });
        Assert.Equal(0, Run("verify", Folder["parts"], "--against", input).ExitCode);

        var changed = Make($"SELECT * REPLACE (if(id = 7, [[]], lists) AS lists) FROM ({Sales})", "changed.parquet");
        Assert.Equal(1, Run("verify", Folder["parts"], "--against", changed).ExitCode);
    }

    [Fact]
    public async Task A_folder_of_inputs_is_verified_against_with_or_without_flags()
    {
        await FileSort.SortAsync(Job(Make(Sales), "id", "inputs") with { Parts = 2 });
        Run("sort", Folder["inputs"], "--by", ByCity, "--parts=3", "-o", Folder["parts"]).Succeeded();

        Run("verify", Folder["parts"], "--against", Folder["inputs"]).Succeeded();
        Run("verify", Folder["parts"], "--against", Folder["inputs"], "--by", ByCity).Succeeded();
        Assert.Empty((await FileCheck.VerifyAsync(new() { Path = Folder["parts"], Against = [Folder["inputs"]] })).Problems);
    }

    [Fact]
    public void Quantiles_are_values_of_the_column()
    {
        var input = Make("SELECT DATE '2020-01-01' + i::INT AS day FROM range(31) t(i) ORDER BY hash(i)");
        Assert.Contains("2020-01-16", Run("quantiles", "--at", "0.5", "--by", "day", input).Succeeded().Output);
    }

    [Fact]
    public void The_output_may_be_a_pipe_but_the_input_may_not()
    {
        var input = Make(Sales);
        Assert.Equal(
            Sorted(input, "id DESC"), Rows(Folder.Write("out.parquet", Run("sort", input, "--by", "id:desc").Succeeded().OutputBytes)));
        Pipe(File.ReadAllBytes(input), "sort", "--format", "parquet", "--by", "id").Refused("standard input", "save it to a file");
        Pipe(File.ReadAllBytes(input), "sort", "--by", "id").Refused("standard input", "Parquet");
    }

    [Fact]
    public void Parquet_without_keys_asks_for_them() => Run("sort", Make("SELECT 1 AS k")).Refused("--by");

    [Fact]
    public void Generated_Parquet_holds_the_rows_of_the_generated_CSV()
    {
        Run("generate", "--records", "5000", "-o", Folder["table.parquet"]).Succeeded();
        Run("generate", "--records", "5000", "-o", Folder["table.csv"]).Succeeded();
        Assert.Equal(Query($"SELECT t::VARCHAR FROM '{Folder["table.csv"]}' t"), Rows(Folder["table.parquet"]));
    }
}
