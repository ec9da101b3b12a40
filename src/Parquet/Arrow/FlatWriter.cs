using System.Text;

namespace HistoSort.Parquet.Arrow;

/// <summary>
/// Writes a FlatBuffer. A table is an <c>object?[]</c> of its fields by number. A field is null if absent, a <c>long</c>,
/// a string with one character for each byte, a table, or a list of tables.
/// </summary>
internal sealed class FlatWriter(BinaryWriter writer)
{
    // Every field gets eight aligned bytes. Numbers are little-endian, so a reader finds one of any width at their start.
    private const int Slot = sizeof(long);

    private long Position => writer.BaseStream.Position;

    public static byte[] Write(object?[] root)
    {
        using var buffer = new MemoryStream();
        using var writer = new BinaryWriter(buffer);
        var flat = new FlatWriter(writer);
        writer.Write(0);
        flat.Link(0, root);
        flat.Align();
        return buffer.ToArray();
    }

    // Writes a value at the end, and the distance to it at the given place.
    private void Link(long place, object value)
    {
        Align();
        var start = value switch
        {
            string text => WriteText(text),
            object?[] table => WriteTable(table),
            _ => WriteList((List<object?[]>)value),
        };
        writer.BaseStream.Position = place;
        writer.Write((int)(start - place));
        writer.Seek(0, SeekOrigin.End);
    }

    private long WriteText(string text)
    {
        var start = Position;
        writer.Write(text.Length);
        writer.Write(Encoding.Latin1.GetBytes(text + '\0'));
        return start;
    }

    private long WriteList(List<object?[]> tables)
    {
        var start = Position;
        writer.Write(tables.Count);
        writer.Write(new byte[tables.Count * sizeof(int)]);
        for (var i = 0; i < tables.Count; i++)
        {
            Link(start + ((1 + i) * sizeof(int)), tables[i]);
        }

        return start;
    }

    private long WriteTable(object?[] fields)
    {
        var offsets = Position;
        writer.Write((short)((2 + fields.Length) * sizeof(short)));
        writer.Write((short)((1 + fields.Length) * Slot));
        for (var i = 0; i < fields.Length; i++)
        {
            writer.Write((short)(fields[i] is null ? 0 : (1 + i) * Slot));
        }

        Align();
        var start = Position;
        writer.Write(start - offsets);
        Array.ForEach(fields, field => writer.Write(field as long? ?? 0));
        for (var i = 0; i < fields.Length; i++)
        {
            if (fields[i] is not (null or long) and var child)
            {
                Link(start + ((1 + i) * Slot), child);
            }
        }

        return start;
    }

    private void Align() => writer.Write(new byte[-Position & (Slot - 1)]);
}
