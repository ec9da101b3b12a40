using HistoSort.Platform;
using HistoSort.Records.Binary;
using HistoSort.Records.Csv;
using HistoSort.Records.JsonLines;
using HistoSort.Records.Lines;

namespace HistoSort.Records;

/// <summary>Turns a settled format into bytes and back, for nodes and for manifests.</summary>
internal static class RecordFormats
{
    public const string ParquetName = "parquet";

    public static byte[] Save(RecordFormat format) => BinaryIo.ToBytes(format.Write);

    public static RecordFormat Load(string name, byte[] saved) => name switch
    {
        LineRecords.FormatName => LineRecords.Read(BinaryIo.Reader(saved)),
        CsvRecords.FormatName => CsvRecords.Read(BinaryIo.Reader(saved)),
        JsonRecords.FormatName => JsonRecords.Read(BinaryIo.Reader(saved)),
        BinaryRecords.FormatName => BinaryRecords.Read(BinaryIo.Reader(saved)),
        ParquetName => ParquetReader()(BinaryIo.Reader(saved)),
        _ => throw new SortException($"the format '{name}' is unknown here; use a histosort that has it"),
    };

    // That package depends on this one, and a program may have it without ever naming one of its types.
    private static Func<BinaryReader, RecordFormat> ParquetReader() =>
        Type.GetType(
            "HistoSort.Parquet.RowFormat, HistoSort.Parquet")?.GetMethod("Read")?.CreateDelegate<Func<BinaryReader, RecordFormat>>()
        ?? throw new SortException("Parquet cannot be read here; add the package HistoSort.Parquet");
}
