using HistoSort.Parquet.Metadata;
using HistoSort.Parquet.Writing;
using ParquetSharp;
using ParquetSharp.Schema;

namespace HistoSort.Parquet.Pages;

/// <summary>
/// Compresses and decompresses the body of a page. The library has every codec but offers none on its own, so the bytes pass
/// through a file of one fixed-length value, whose only page has just that value for its body.
/// </summary>
internal static class PageCodec
{
    // The numbers of parquet.thrift's Type.FIXED_LEN_BYTE_ARRAY and Encoding.RLE.
    private const int FixedLength = 7, Rle = 3;

    public static unsafe byte[] Compress(byte[] body, ColumnStorage storage)
    {
        if (storage.Codec == Compression.Uncompressed)
        {
            return body;
        }

        using var builder = new WriterPropertiesBuilder();
        builder.MemoryPool(MemoryPool.SystemMemoryPool()).DisableDictionary().DisableStatistics().Compression(storage.Codec);
        using var properties = (storage.Level is { } level ? builder.CompressionLevel(level) : builder).Build();
        using var none = LogicalType.None();
        using var leaf = new PrimitiveNode("page", Repetition.Required, none, PhysicalType.FixedLenByteArray, body.Length);
        using var schema = new GroupNode("schema", Repetition.Required, [leaf]);
        using var bytes = new MemoryStream();
        using var file = new ParquetFileWriter(bytes, schema, properties, leaveOpen: true);
        fixed (byte* start = body)
        {
            using var group = file.AppendRowGroup();
            using var column = (ColumnWriter<FixedLenByteArray>)group.NextColumn();
            column.WriteBatch([new FixedLenByteArray((nint)start)]);
        }

        file.Close();
        return Page.First(bytes.GetBuffer().AsMemory(Footer.Magic.Length)).Body.ToArray();
    }

    /// <param name="page">A page whose whole body is compressed.</param>
    /// <param name="codec">The chunk's codec, as the footer has it.</param>
    public static unsafe byte[] Decompress(Page page, Thrift codec)
    {
        var length = page.Header[PageHeaderField.UncompressedBytes];
        if (codec.Number == 0 || length.Number == 0)
        {
            return length.Number == 0 ? [] : page.Body.ToArray();
        }

        var (zero, one, name) = (Thrift.Of(0), Thrift.Of(1), Thrift.Of("page"));
        var header = page.Header.With(
            (PageHeaderField.Type, zero),
            (PageHeaderField.Dictionary, default),
            (PageHeaderField.Data, Thrift.Struct((1, one), (2, zero), (3, Thrift.Of(Rle)), (4, Thrift.Of(Rle)))));
        var size = Thrift.Of((long)header.Bytes.Length + page.Body.Length);
        var column = Thrift.Struct(
            (ColumnField.Type, Thrift.Of(FixedLength)),
            (ColumnField.Encodings, Thrift.List([zero])),
            (ColumnField.Path, Thrift.List([name])),
            (ColumnField.Codec, codec), (ColumnField.Values, Thrift.Of(1L)), (ColumnField.UncompressedBytes, size),
            (ColumnField.CompressedBytes, size), (ColumnField.DataPage, Thrift.Of((long)Footer.Magic.Length)));
        var group = Thrift.Struct(
            (GroupField.Chunks, Thrift.List([Thrift.Struct((ChunkField.Offset, Thrift.Of(0L)), (ChunkField.Column, column))])),
            (GroupField.UncompressedBytes, size), (GroupField.Rows, Thrift.Of(1L)));
        var schema = Thrift.List([
            Thrift.Struct((SchemaField.Name, name), (SchemaField.Children, one)),
            Thrift.Struct(
                (SchemaField.Type, Thrift.Of(FixedLength)),
                (SchemaField.Length, length),
                (SchemaField.Repetition, zero),
                (SchemaField.Name, name)),
        ]);
        var ending = Footer.Ending(Thrift.Struct((FileField.Version, one), (FileField.Schema, schema)), [group]);

        using var properties = ReaderProperties.WithMemoryPool(MemoryPool.SystemMemoryPool());
        properties.EnablePageChecksumVerification();
        using var file = new ParquetFileReader(
            new MemoryStream([.. Footer.Magic, .. header.Bytes.Span, .. page.Body.Span, .. ending]), properties);
        using var rows = file.RowGroup(0);
        using var reader = (ColumnReader<FixedLenByteArray>)rows.Column(0);
        Span<FixedLenByteArray> value = stackalloc FixedLenByteArray[1];
        return reader.ReadBatch(1, value, out _) == 1
            ? new ReadOnlySpan<byte>((void*)value[0].Pointer, (int)length.Number).ToArray()
            : throw Page.Broken();
    }
}
