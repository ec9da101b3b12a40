using HistoSort.Parquet.Metadata;
using ParquetSharp;
using ParquetSharp.Schema;

namespace HistoSort.Parquet.Writing;

/// <summary>What the output takes over from the first input: its schema and metadata, and how each column is stored.</summary>
internal sealed class OutputLayout
{
    public const int SmallestRowGroupBytes = 16 << 20;

    private readonly ColumnStorage[] _columns;

    private OutputLayout(Thrift head, Func<IReadOnlyList<Leaf>, IEnumerable<ColumnStorage>> columns)
    {
        Head = head;
        Schema = new TableSchema(head[FileField.Schema]);
        _columns = [.. columns(Schema.Leaves)];
    }

    /// <summary>The input's footer without its rows.</summary>
    public Thrift Head { get; }

    public TableSchema Schema { get; }

    /// <summary>
    /// The records of a row group: enough for each column's chunk to compress well, and few enough to hold several
    /// groups in memory. It depends on the schema alone, so that the file does too.
    /// </summary>
    public int RowGroupBytes => (int)Math.Clamp((long)Schema.Leaves.Count << 20, SmallestRowGroupBytes, 2 * SmallestRowGroupBytes);

    /// <summary>Follows the input's largest row group.</summary>
    public static OutputLayout Like(Footer footer)
    {
        var model = footer.RowGroups.OrderByDescending(group => group[GroupField.Rows].Number).FirstOrDefault();
        return new OutputLayout(footer.Head, leaves => model.Exists
            ? model[GroupField.Chunks].Items.Zip(leaves, (chunk, leaf) => ColumnStorage.Like(chunk[ChunkField.Column], leaf))
            : leaves.Select(_ => new ColumnStorage(Compression.Snappy, Encoding.Plain)));
    }

    public static OutputLayout Read(BinaryReader reader) => new(
        Thrift.Parse(reader.ReadBytes(reader.ReadInt32())),
        leaves => leaves.Select(_ => new ColumnStorage((Compression)reader.ReadByte(), (Encoding)reader.ReadByte())));

    public void Write(BinaryWriter writer)
    {
        writer.Write(Head.Bytes.Length);
        writer.Write(Head.Bytes.Span);
        foreach (var column in _columns)
        {
            writer.Write((byte)column.Codec);
            writer.Write((byte)column.Encoding);
        }
    }

    /// <summary>Starts a file of this layout, without its key-value metadata.</summary>
    /// <param name="output">Stays open.</param>
    /// <param name="repeats">The columns that get a dictionary, unless the input chose a special encoding for them.</param>
    public ParquetFileWriter CreateWriter(Stream output, bool[] repeats)
    {
        // Reading a footer is the only way to hand the library a schema with types that its C# side cannot build.
        using var empty = new ParquetFileReader(
            new MemoryStream([.. Footer.Magic, .. Footer.Ending(Head.With((FileField.KeyValues, default)), [])]));

        // Not GroupNode: that is a copy whose fields point at a root that dies with the reader.
        using var schema = (GroupNode)empty.FileMetaData.Schema.SchemaRoot;
        using var builder = new WriterPropertiesBuilder();
        builder.MemoryPool(MemoryPool.SystemMemoryPool()).EnableWritePageIndex().EnablePageChecksum();

        // The library knows a column by its path alone, and two columns may share one.
        foreach (var namesakes in Enumerable.Range(0, _columns.Length).GroupBy(column => Schema.Leaves[column].Path))
        {
            using var path = new ColumnPath([namesakes.Key]);
            var (codec, encoding) = _columns[namesakes.First()];
            builder.Compression(path, codec);
            if (Level(codec) is { } level)
            {
                builder.CompressionLevel(path, level);
            }

            if (namesakes.ToList() is [var only] && (encoding != Encoding.Plain || !repeats[only]))
            {
                builder.DisableDictionary(path).Encoding(path, encoding);
            }
        }

        using var properties = builder.Build();
        return new ParquetFileWriter(output, schema, properties, leaveOpen: true);
    }

    // A file does not record its level. These are the usual ones; the library's own for gzip and Brotli are very slow.
    private static int? Level(Compression codec) => codec switch
    {
        Compression.Gzip => 6,
        Compression.Brotli => 4,
        Compression.Zstd => 3,
        _ => null,
    };

    private sealed record ColumnStorage(Compression Codec, Encoding Encoding)
    {
        public static ColumnStorage Like(Thrift column, Leaf leaf)
        {
            var codec = column[ColumnField.Codec].Number switch
            {
                0 => Compression.Uncompressed,
                1 => Compression.Snappy,
                2 => Compression.Gzip,
                4 => Compression.Brotli,
                5 => Compression.Lz4Hadoop,
                6 => Compression.Zstd,
                7 => Compression.Lz4,
                _ => throw new InvalidDataException($"column '{leaf.Path}' is compressed with LZO or an unknown codec"),
            };

            var used = column[ColumnField.Encodings].Items.Select(item => (Encoding)item.Number).ToList();
            var hasDictionary = used.Contains(Encoding.RleDictionary) || used.Contains(Encoding.PlainDictionary);
            return new ColumnStorage(codec, hasDictionary ? Encoding.Plain : used.Find(encoding => Suits(encoding, leaf.Type)));
        }

        private static bool Suits(Encoding encoding, PhysicalType type) => (encoding, type) is
            (Encoding.DeltaBinaryPacked, PhysicalType.Int32 or PhysicalType.Int64)
            or (Encoding.DeltaLengthByteArray or Encoding.DeltaByteArray, PhysicalType.ByteArray)
            or (Encoding.ByteStreamSplit, PhysicalType.Float or PhysicalType.Double);
    }
}
