using HistoSort.Records;
using HistoSort.Records.Columns;

namespace HistoSort.Parquet;

/// <summary>
/// Parquet files, or folders of them, sorted by columns. The output has the inputs' schema and codecs, the metadata that is
/// still true of it, and every value as it was.
/// </summary>
/// <param name="by">The keys: columns outside lists and maps. A field of a struct is named by its dotted path.</param>
public sealed class ParquetFormat(IReadOnlyList<SortColumn> by) : FileFormat, IFolderFormat
{
    /// <summary>
    /// Matches the inputs' columns by name, so that they may be reordered, missing, nullable in only some inputs, or of types
    /// that one type holds without loss. Otherwise all inputs must have one schema.
    /// </summary>
    public bool UnionByName { get; init; }

    /// <summary>The rows of every row group but a file's last. By default a row group has 16 to 32 MiB of rows.</summary>
    public int? RowGroupSize { get; init; }

    /// <summary>The codec of every column. By default each keeps the one that it has in the first input.</summary>
    public ParquetCodec? Compression { get; init; }

    /// <summary>The level of <see cref="Compression"/>, for a codec that has levels.</summary>
    public int? CompressionLevel { get; init; }

    /// <summary>The columns that get a Bloom filter, beside those that have one in any input. A group stands for its fields.</summary>
    public IReadOnlyList<string> BloomFilters { get; init; } = [];

    /// <inheritdoc cref="TableFormat.Curve"/>
    public Curve? Curve { get; init; }

    internal SortColumn[] By { get; } = ColumnSyntax.Checked(by);

    internal override (Curve Curve, int Columns)? CurveThrough => Curve is { } curve ? (curve, By.Length) : null;

    IReadOnlyList<string> IFolderFormat.Expand(IReadOnlyList<string> paths, Dictionary<string, string> warnings) =>
        ParquetPaths.Expand(paths, warnings);

    internal override RecordFormat Resolve(IInputHead first, bool unique) => Resolve(first, unique, [first]);

    internal override RecordFormat Resolve(IInputHead first, bool unique, IReadOnlyList<IInputHead> all)
    {
        Validate();
        return RowFormat.For([.. all.Select(input => input.Name)], this, first);
    }

    private void Validate()
    {
        if (RowGroupSize < 1)
        {
            throw new SortException($"a row group cannot have {RowGroupSize} rows; give a size from 1 up");
        }

        (int Least, int Most)? levels = Compression switch
        {
            ParquetCodec.Gzip => (1, 9),
            ParquetCodec.Brotli => (0, 11),
            ParquetCodec.Zstd => (1, 22),
            null or ParquetCodec.Uncompressed or ParquetCodec.Snappy or ParquetCodec.Lz4 => null,
            _ => throw new SortException($"{Compression} is not a Parquet codec; give a member of {nameof(ParquetCodec)}"),
        };
        if (CompressionLevel is { } level && !(level >= levels?.Least && level <= levels?.Most))
        {
            throw new SortException(levels is var (least, most)
                ? $"{Compression.ToString()!.ToLowerInvariant()} has no compression level {level}; give one from {least} to {most}"
                : "only gzip, brotli and zstd have compression levels; choose one of them, or leave the level out");
        }
    }
}
