namespace HistoSort.Parquet.Metadata;

// The numbers that parquet.thrift gives to the fields that we read or change, by struct.

internal static class FileField
{
    public const int Version = 1, Schema = 2, Rows = 3, RowGroups = 4, KeyValues = 5, CreatedBy = 6, ColumnOrders = 7, Encryption = 8;
}

internal static class PairField
{
    public const int Key = 1, Value = 2;
}

internal static class SchemaField
{
    public const int Type = 1, Length = 2, Repetition = 3, Name = 4, Children = 5, Converted = 6, Scale = 7, Precision = 8;
    public const int Id = 9, Logical = 10;
}

internal static class GroupField
{
    public const int Chunks = 1, UncompressedBytes = 2, Rows = 3, SortingColumns = 4, Offset = 5, CompressedBytes = 6;
}

internal static class SortingField
{
    public const int Column = 1, Descending = 2, NullsFirst = 3;
}

internal static class ChunkField
{
    public const int Path = 1, Offset = 2, Column = 3, OffsetIndex = 4, OffsetIndexLength = 5, ColumnIndex = 6, ColumnIndexLength = 7;
}

internal static class ColumnField
{
    public const int Type = 1, Encodings = 2, Path = 3, Codec = 4, Values = 5, UncompressedBytes = 6, CompressedBytes = 7, DataPage = 9;
    public const int DictionaryPage = 11, Statistics = 12, BloomFilter = 14, BloomFilterLength = 15, Sizes = 16;

    /// <summary>Where a chunk's first page lies. Some writers give 0 for a dictionary that is not there.</summary>
    public static long Start(Thrift column) =>
        column[DictionaryPage].Number is > 0 and var dictionary && dictionary < column[DataPage].Number
            ? dictionary
            : column[DataPage].Number;
}

internal static class StatisticsField
{
    public const int Nulls = 3, Max = 5, Min = 6;
}

internal static class SizesField
{
    public const int UnencodedBytes = 1;
}

internal static class OffsetIndexField
{
    public const int Pages = 1;
}

internal static class PageField
{
    public const int Offset = 1, Length = 2;
}

internal static class PageHeaderField
{
    public const int Type = 1, UncompressedBytes = 2, CompressedBytes = 3, Checksum = 4, Data = 5, Dictionary = 7;
}

// The headers of data pages and of dictionary pages start alike.
internal static class PageValuesField
{
    public const int Count = 1, Encoding = 2;
}
