using System.Buffers.Binary;

namespace HistoSort.Parquet.Metadata;

/// <summary>The metadata at the end of a Parquet file.</summary>
internal sealed class Footer
{
    /// <summary>The bytes after the footer: its length and the magic.</summary>
    public const int TailBytes = 8;

    /// <summary>The stated limit on a footer.</summary>
    private const int MaxBytes = 1 << 30;

    /// <exception cref="InvalidDataException">It is broken.</exception>
    public Footer(Thrift file)
    {
        Head = file.With((FileField.Rows, Thrift.Of(0L)), (FileField.RowGroups, Thrift.List([])));
        RowGroups = [.. file[FileField.RowGroups].Items];
    }

    public static ReadOnlySpan<byte> Magic => "PAR1"u8;

    public static ReadOnlySpan<byte> EncryptedMagic => "PARE"u8;

    /// <summary>The footer of the same file without rows.</summary>
    public Thrift Head { get; }

    public IReadOnlyList<Thrift> RowGroups { get; }

    /// <summary>Reads the footer of a file whose last bytes are the magic.</summary>
    public static Footer Read(Stream file)
    {
        Span<byte> tail = stackalloc byte[TailBytes];
        file.Seek(-TailBytes, SeekOrigin.End);
        file.ReadExactly(tail);
        var length = BinaryPrimitives.ReadUInt32LittleEndian(tail);
        if (length > Math.Min(MaxBytes, file.Length - TailBytes - Magic.Length))
        {
            throw new InvalidDataException("its footer is longer than the file or than 1 GiB");
        }

        var bytes = new byte[length];
        file.Seek(-TailBytes - length, SeekOrigin.End);
        file.ReadExactly(bytes);
        return new Footer(Thrift.Parse(bytes));
    }

    /// <summary>A head with only what the library needs and understands.</summary>
    public static Thrift ForLibrary(Thrift head, TableSchema schema) =>
        head.With((FileField.Schema, schema.ForLibrary), (FileField.KeyValues, default), (FileField.ColumnOrders, default));

    /// <summary>The end of a file that holds these row groups.</summary>
    public static byte[] Ending(Thrift head, IReadOnlyList<Thrift> rowGroups)
    {
        var rows = rowGroups.Sum(group => group[GroupField.Rows].Number);
        var footer = head.With((FileField.Rows, Thrift.Of(rows)), (FileField.RowGroups, Thrift.List(rowGroups))).Bytes.Span;
        byte[] ending = [.. footer, 0, 0, 0, 0, .. Magic];
        BinaryPrimitives.WriteInt32LittleEndian(ending.AsSpan(footer.Length), footer.Length);
        return ending;
    }
}
