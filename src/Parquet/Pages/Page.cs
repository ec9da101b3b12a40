using HistoSort.Parquet.Metadata;

namespace HistoSort.Parquet.Pages;

/// <summary>A page of a column chunk as it is stored.</summary>
internal sealed record Page(Thrift Header, ReadOnlyMemory<byte> Body)
{
    public int Length => Header.Bytes.Length + Body.Length;

    /// <summary>The page that the bytes start with.</summary>
    public static Page First(ReadOnlyMemory<byte> bytes)
    {
        var header = Thrift.Parse(bytes).Trimmed();
        var length = header[PageHeaderField.CompressedBytes].Number;
        return length >= 0 && length <= bytes.Length - header.Bytes.Length
            ? new Page(header, bytes.Slice(header.Bytes.Length, (int)length))
            : throw Broken();
    }

    public static InvalidDataException Broken() => new("a page cannot be decoded");
}
