using HistoSort.Platform;
using HistoSort.Records.Binary;
using HistoSort.Records.Csv;
using HistoSort.Records.Curves;
using HistoSort.Records.JsonLines;
using HistoSort.Records.Lines;

namespace HistoSort.Records;

/// <summary>Turns a settled format into bytes and back, for nodes and for manifests.</summary>
internal static class RecordFormats
{
    public const string ParquetName = "parquet";

    public static byte[] Save(RecordFormat format) => BinaryIo.ToBytes(writer =>
    {
        format.Curve?.Write(writer);
        format.Write(writer);
    });

    public static RecordFormat Load(string name, byte[] saved)
    {
        var reader = BinaryIo.Reader(saved);
        var curve = name is LineRecords.FormatName or BinaryRecords.FormatName ? null : CurvePass.Read(reader);
        var format = name switch
        {
            LineRecords.FormatName => LineRecords.Read(reader),
            CsvRecords.FormatName => CsvRecords.Read(reader),
            JsonRecords.FormatName => JsonRecords.Read(reader),
            BinaryRecords.FormatName => BinaryRecords.Read(reader),
            ParquetName => ParquetReader()(reader),
            _ => throw new SortException($"the format '{name}' is unknown here; use a histosort that has it"),
        };
        return curve is null ? format : format.With(curve);
    }

    // That package depends on this one, and a program may have it without ever naming one of its types.
    private static Func<BinaryReader, RecordFormat> ParquetReader() =>
        Type.GetType(
            "HistoSort.Parquet.RowFormat, HistoSort.Parquet")?.GetMethod("Read")?.CreateDelegate<Func<BinaryReader, RecordFormat>>()
        ?? throw new SortException("Parquet cannot be read here; add the package HistoSort.Parquet");
}
