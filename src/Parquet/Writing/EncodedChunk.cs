using HistoSort.Parquet.Conventions;
using HistoSort.Parquet.Metadata;

namespace HistoSort.Parquet.Writing;

/// <summary>One column of a row group, encoded but not yet given its place in the output.</summary>
/// <param name="Column">Its metadata. The offsets in it and in the offset index are as if its pages lay at <see cref="Start"/>.</param>
/// <param name="Pages">Its pages.</param>
/// <param name="ColumnIndex">The bounds of each page, if it has them.</param>
/// <param name="OffsetIndex">The place of each page.</param>
internal sealed record EncodedChunk(Thrift Column, ReadOnlyMemory<byte> Pages, Thrift ColumnIndex, Thrift OffsetIndex)
{
    public long Start => ColumnField.Start(Column);

    public byte[]? BloomFilter { get; init; }

    public GeometrySummary? Geometries { get; init; }

    /// <summary>A chunk of a file that the library wrote. Its pages stay in that file's bytes.</summary>
    public static EncodedChunk Of(Thrift chunk, byte[] file)
    {
        Thrift Index(Thrift offset, Thrift length) =>
            offset.Exists ? Thrift.Parse(file.AsSpan((int)offset.Number, (int)length.Number).ToArray()) : default;

        var column = chunk[ChunkField.Column];
        var encoded = new EncodedChunk(
            column,
            file.AsMemory((int)ColumnField.Start(column), (int)column[ColumnField.CompressedBytes].Number),
            Index(chunk[ChunkField.ColumnIndex], chunk[ChunkField.ColumnIndexLength]),
            Index(chunk[ChunkField.OffsetIndex], chunk[ChunkField.OffsetIndexLength]));

        // The library leaves out a bound that is too long, and some readers take the missing one for the empty string.
        var statistics = column[ColumnField.Statistics];
        return statistics[StatisticsField.Min].Exists == statistics[StatisticsField.Max].Exists ? encoded : encoded.WithoutBounds();
    }

    /// <summary>The chunk with no least or greatest value, so that no reader skips it by them. The count of nulls stays.</summary>
    public EncodedChunk WithoutBounds() => this with
    {
        ColumnIndex = default,
        Column = Column.With(
            (ColumnField.Statistics, Thrift.Struct((StatisticsField.Nulls, Column[ColumnField.Statistics][StatisticsField.Nulls])))),
    };
}
