using System.Buffers.Binary;
using System.Text;

namespace HistoSort.Parquet.Arrow;

/// <summary>A table in a FlatBuffer. Its fields go by their numbers. A broken buffer throws <see cref="InvalidDataException"/>.</summary>
internal readonly struct FlatTable(byte[] buffer, int start)
{
    public static FlatTable Root(byte[] buffer) => new(buffer, new FlatTable(buffer, 0).Follow(0));

    public long Number(int field, int bytes, long fallback = 0) => Find(field) is { } at ? Read(at, bytes) : fallback;

    public FlatTable? Table(int field) => Find(field) is { } at ? new FlatTable(buffer, Follow(at)) : null;

    /// <summary>A string with one character for each byte, since some hold bytes that are not text.</summary>
    public string? Text(int field) => Find(field) is { } at && Follow(at) is var text
        ? Encoding.Latin1.GetString(Bytes(text + sizeof(int), Read(text, sizeof(int))))
        : null;

    public List<FlatTable> Tables(int field)
    {
        List<FlatTable> tables = [];
        if (Find(field) is { } at && Follow(at) is var vector)
        {
            for (var i = 1; i <= Read(vector, sizeof(int)); i++)
            {
                tables.Add(new FlatTable(buffer, Follow(vector + (i * sizeof(int)))));
            }
        }

        return tables;
    }

    // A table starts with the distance to its list of offsets, which starts with two sizes. An offset of 0 is an absent field.
    private int? Find(int field)
    {
        var offsets = start - (int)Read(start, sizeof(int));
        var entry = (2 + field) * sizeof(short);
        return entry < Read(offsets, sizeof(short)) && Read(offsets + entry, sizeof(short)) is > 0 and var offset
            ? start + (int)offset
            : null;
    }

    private int Follow(int at) => Read(at, sizeof(int)) is > 0 and var distance ? at + (int)distance : throw Broken();

    private long Read(int at, int bytes) => bytes switch
    {
        sizeof(byte) => Bytes(at, bytes)[0],
        sizeof(short) => BinaryPrimitives.ReadInt16LittleEndian(Bytes(at, bytes)),
        sizeof(int) => BinaryPrimitives.ReadInt32LittleEndian(Bytes(at, bytes)),
        _ => BinaryPrimitives.ReadInt64LittleEndian(Bytes(at, bytes)),
    };

    private ReadOnlySpan<byte> Bytes(int at, long count) =>
        at >= 0 && count >= 0 && at + count <= buffer.Length ? buffer.AsSpan(at, (int)count) : throw Broken();

    private static InvalidDataException Broken() => new("its Arrow schema cannot be decoded");
}
