namespace HistoSort.Parquet;

/// <summary>How the pages of a Parquet file are compressed. The numbers are the format's own.</summary>
public enum ParquetCodec
{
    /// <summary>Not at all.</summary>
    Uncompressed = 0,

    /// <summary>Snappy, which has no levels.</summary>
    Snappy = 1,

    /// <summary>gzip, at levels 1 to 9; by default 6.</summary>
    Gzip = 2,

    /// <summary>Brotli, at levels 0 to 11; by default 4.</summary>
    Brotli = 4,

    /// <summary>Zstandard, at levels 1 to 22; by default 3.</summary>
    Zstd = 6,

    /// <summary>LZ4 as Parquet's <c>LZ4_RAW</c>, which has no levels.</summary>
    Lz4 = 7,
}
