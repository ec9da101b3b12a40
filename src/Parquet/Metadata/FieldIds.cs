namespace HistoSort.Parquet.Metadata;

// The numbers that parquet.thrift gives to the fields that we read or change, by struct.

internal static class FileField
{
    public const int Version = 1, Schema = 2, Rows = 3, RowGroups = 4, KeyValues = 5, CreatedBy = 6, Encryption = 8;
}

internal static class SchemaField
{
    public const int Type = 1, Length = 2, Repetition = 3, Name = 4, Children = 5, Converted = 6, Scale = 7, Precision = 8, Logical = 10;
}

internal static class GroupField
{
    public const int Chunks = 1, Rows = 3, SortingColumns = 4, Offset = 5, CompressedBytes = 6, Ordinal = 7;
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
    public const int Encodings = 2, Codec = 4, Values = 5, UncompressedBytes = 6, DataPage = 9, DictionaryPage = 11, Sizes = 16;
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
    public const int Offset = 1;
}
