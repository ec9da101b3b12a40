using HistoSort;
using HistoSort.Parquet;
using ParquetSharp;
using ParquetSharp.Schema;
using Encoding = System.Text.Encoding;

namespace Native;

/// <summary>Each method makes a file in a folder, sorts it, and says whether the result is right.</summary>
internal static class Files
{
    public static async Task<bool> SortCsvAsync(string folder)
    {
        var (input, output) = (Path.Join(folder, "cities.csv"), Path.Join(folder, "sorted.csv"));
        await File.WriteAllTextAsync(input, "city,größe\nKöln,10\nZürich,9\n", Encoding.Latin1);

        await FileSort.SortAsync(
            new FileSortOptions { Inputs = [input], Format = new CsvFormat(SortColumn.Parse("größe")), Output = output });

        return await File.ReadAllTextAsync(output, Encoding.Latin1) == "city,größe\nZürich,9\nKöln,10\n";
    }

    public static async Task<bool> SortParquetAsync(string folder, string? output = null)
    {
        var (input, parts) = (Path.Join(folder, "ids.parquet"), output ?? Path.Join(folder, "parts"));
        WriteParquet(input, [.. Enumerable.Range(0, 10_000).Select(i => i * 7919L % 10_007)]);

        await FileSort.SortAsync(
            new FileSortOptions { Inputs = [input], Format = new ParquetFormat(SortColumn.Parse("id")), Output = parts, Parts = 4 });

        return await FileCheck.VerifyAsync(new FileCheckOptions { Path = parts, Against = [input] }) is { Problems: [], Records: 10_000 };
    }

    // ParquetSharp's logical writers need reflection, and its physical ones do not.
    private static void WriteParquet(string path, long[] ids)
    {
        using var type = LogicalType.None();
        using var column = new PrimitiveNode("id", Repetition.Required, type, PhysicalType.Int64);
        using var schema = new GroupNode("schema", Repetition.Required, [column]);
        using var properties = WriterProperties.GetDefaultWriterProperties();
        using var file = new ParquetFileWriter(path, schema, properties);
        using (var group = file.AppendRowGroup())
        using (var writer = (ColumnWriter<long>)group.NextColumn())
        {
            writer.WriteBatch(ids);
        }

        file.Close();
    }
}
