using HistoSort.Parquet.Conventions;
using HistoSort.Parquet.Metadata;
using ParquetSharp;
using ParquetSharp.Schema;

namespace HistoSort.Parquet.Writing;

/// <summary>What every file of the output has in common: its schema and metadata, and how each column is stored.</summary>
internal sealed class OutputLayout
{
    public const int SmallestRowGroupBytes = 16 << 20;

    /// <summary>The stated limit on the records of a row group.</summary>
    public const int LargestRowGroupBytes = 1 << 30;

    private readonly ColumnStorage[] _columns;

    // The library knows a column by its path alone, and two columns may share one.
    private readonly ILookup<string, int> _namesakes;

    public OutputLayout(Thrift head, TableSchema schema, ColumnStorage[] columns)
    {
        (Head, Schema) = (head, schema);
        _namesakes = Enumerable.Range(0, columns.Length).ToLookup(column => schema.Leaves[column].Path);
        _columns = [.. columns.Select((column, index) =>
            _namesakes[schema.Leaves[index].Path].Count() == 1 ? column : column with { Categories = [] })];
        GeometryColumns = head[FileField.KeyValues].Exists ? FindGeometries(head, schema) : [];
    }

    /// <summary>The footer without any rows.</summary>
    public Thrift Head { get; }

    public TableSchema Schema { get; }

    public IReadOnlyList<ColumnStorage> Columns => _columns;

    /// <summary>The leaves whose geometries each file sums up in its metadata.</summary>
    public IReadOnlyList<int> GeometryColumns { get; }

    /// <summary>The rows of a row group and their rough size, if the user chose their number.</summary>
    public (int Rows, long Bytes)? FixedGroups { get; init; }

    /// <summary>
    /// The records of a row group: enough for each column's chunk to compress well, and few enough to hold several
    /// groups in memory. It depends on the schema alone, so that the file does too. With fixed groups it is only an estimate.
    /// </summary>
    public int RowGroupBytes => (int)(FixedGroups is var (_, bytes)
        ? Math.Clamp(bytes, SmallestRowGroupBytes, LargestRowGroupBytes)
        : Math.Clamp((long)Schema.Leaves.Count << 20, SmallestRowGroupBytes, 2 * SmallestRowGroupBytes));

    /// <summary>The default storage for a schema.</summary>
    public static OutputLayout For(Thrift head)
    {
        var schema = new TableSchema(head[FileField.Schema]);
        return new OutputLayout(head, schema, [.. schema.Leaves.Select(leaf => ColumnStorage.Like(default, leaf))]);
    }

    public static OutputLayout Read(BinaryReader reader)
    {
        var head = Thrift.Parse(reader.ReadBytes(reader.ReadInt32()));
        var schema = new TableSchema(head[FileField.Schema]);
        return new OutputLayout(
            head, schema, [.. schema.Leaves.Select(_ => new ColumnStorage((Compression)reader.ReadByte(), (Encoding)reader.ReadByte()))]);
    }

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

    /// <summary>This layout with what <see cref="WriteOptions"/> wrote.</summary>
    public OutputLayout ReadOptions(BinaryReader reader)
    {
        ColumnStorage[] columns =
        [
            .. _columns.Select(column => column with
            {
                Level = reader.ReadBoolean() ? reader.ReadInt32() : null,
                HasBloomFilter = reader.ReadBoolean(),
                Categories = [.. Enumerable.Range(0, reader.ReadInt32()).Select(_ => reader.ReadString())],
            }),
        ];
        return new OutputLayout(Head, Schema, columns)
        {
            FixedGroups = reader.ReadBoolean() ? (reader.ReadInt32(), reader.ReadInt64()) : null,
        };
    }

    /// <summary>Writes the part of the layout that version 0.2 did not have.</summary>
    public void WriteOptions(BinaryWriter writer)
    {
        foreach (var column in _columns)
        {
            writer.Write(column.Level is not null);
            if (column.Level is { } level)
            {
                writer.Write(level);
            }

            writer.Write(column.HasBloomFilter);
            writer.Write(column.Categories.Count);
            foreach (var category in column.Categories)
            {
                writer.Write(category);
            }
        }

        writer.Write(FixedGroups is not null);
        if (FixedGroups is var (rows, bytes))
        {
            writer.Write(rows);
            writer.Write(bytes);
        }
    }

    /// <summary>The key-value metadata of one file.</summary>
    /// <param name="rows">The file's rows.</param>
    /// <param name="geometries">A summary of each of its <see cref="GeometryColumns"/>, by name.</param>
    public Thrift KeyValues(long rows, IReadOnlyDictionary<string, GeometrySummary> geometries)
    {
        if (!Head[FileField.KeyValues].Exists)
        {
            return default;
        }

        var metadata = new FileMetadata(Head[FileField.KeyValues]);
        return metadata.With(new Dictionary<string, string?>
        {
            [PandasMetadata.Key] = PandasMetadata.ForFile(metadata, rows),
            [GeoMetadata.Key] = GeoMetadata.ForFile(metadata, geometries),
        });
    }

    /// <summary>Starts a file of this layout, without its key-value metadata.</summary>
    /// <param name="output">Stays open.</param>
    /// <param name="repeats">The columns that get a dictionary, unless the input chose a special encoding for them.</param>
    public ParquetFileWriter CreateWriter(Stream output, bool[] repeats)
    {
        // Reading a footer is the only way to hand the library a schema with types that its C# side cannot build.
        using var empty = new ParquetFileReader(new MemoryStream([.. Footer.Magic, .. Footer.Ending(Footer.ForLibrary(Head, Schema), [])]));

        // Not GroupNode: that is a copy whose fields point at a root that dies with the reader.
        using var schema = (GroupNode)empty.FileMetaData.Schema.SchemaRoot;
        using var builder = new WriterPropertiesBuilder();
        builder.MemoryPool(MemoryPool.SystemMemoryPool()).EnableWritePageIndex().EnablePageChecksum();
        foreach (var namesakes in _namesakes)
        {
            using var path = new ColumnPath([namesakes.Key]);
            var column = _columns[namesakes.First()];
            if (column.Categories.Count > 0)
            {
                // CategoryPages finishes such a chunk.
                builder.Compression(path, Compression.Uncompressed);
                continue;
            }

            builder.Compression(path, column.Codec);
            if (column.Level is { } level)
            {
                builder.CompressionLevel(path, level);
            }

            if (namesakes.ToList() is [var only] && (column.Encoding != Encoding.Plain || !repeats[only]))
            {
                builder.DisableDictionary(path).Encoding(path, column.Encoding);
            }
        }

        using var properties = builder.Build();
        return new ParquetFileWriter(output, schema, properties, leaveOpen: true);
    }

    private static List<int> FindGeometries(Thrift head, TableSchema schema)
    {
        var geo = new FileMetadata(head[FileField.KeyValues]).Json(GeoMetadata.Key);
        return [.. schema.Leaves.Index().Where(leaf => GeoMetadata.IsWkb(geo, leaf.Item.Path)).Select(leaf => leaf.Index)];
    }
}
