using System.Text;
using HistoSort.Tools.Generation;
using static HistoSort.Parquet.ParquetTableWriter;

namespace HistoSort.Parquet;

/// <summary>The generated table as Parquet, with the rows that the same options give in CSV.</summary>
internal static class GeneratedTable
{
    public static void Write(GenerateOptions options, Stream destination, CancellationToken cancellation)
    {
        Kind[] kinds = [Kind.Int64, Kind.Text, Kind.Double, Kind.Date, Kind.Text, Kind.Int64];
        using var table = new ParquetTableWriter(destination, [.. SalesRow.Columns.Zip(kinds)]);
        var keys = new KeySequence(options);
        Span<byte> text = stackalloc byte[64];
        for (var index = 0L; index < options.Records; index++)
        {
            cancellation.ThrowIfCancellationRequested();
            var row = SalesRow.At(index, keys[index], options.Seed);
            table.Add(row.Id);
            table.Add(text[..Encoding.UTF8.GetBytes(row.City, text)]);
            table.Add(row.Cents / 100.0);
            table.Add(row.Date);
            table.Add(text[..Encoding.UTF8.GetBytes(row.Product, text)]);
            table.Add(row.Quantity);
        }
    }
}
