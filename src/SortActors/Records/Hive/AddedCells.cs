using HistoSort.Platform;

namespace HistoSort.Records.Hive;

/// <summary>A partition's values, as one format adds them to its rows.</summary>
/// <param name="After">The columns that the rows have already, where the format counts them.</param>
/// <param name="Cells">Each new column's name, and its bytes in a row.</param>
internal sealed record AddedCells(int After, IReadOnlyList<(string Name, byte[] Bytes)> Cells)
{
    /// <summary>All the cells' bytes.</summary>
    public byte[] Bytes { get; } = [.. Cells.SelectMany(cell => cell.Bytes)];

    /// <summary>Null if there are no columns to add.</summary>
    public static AddedCells? Of(int after, HiveColumn[] columns, Func<HiveColumn, byte[]> encode) =>
        columns.Length == 0 ? null : new(after, Array.ConvertAll(columns, column => (column.Name, encode(column))));

    public static AddedCells? Read(BinaryReader reader) =>
        reader.ReadBoolean() ? new(reader.ReadInt32(), reader.ReadList(() => (reader.ReadString(), reader.ReadBlob()))) : null;

    public static void Write(BinaryWriter writer, AddedCells? added)
    {
        writer.Write(added is not null);
        if (added is not null)
        {
            writer.Write(added.After);
            writer.WriteList(added.Cells, cell =>
            {
                writer.Write(cell.Name);
                writer.WriteBlob(cell.Bytes);
            });
        }
    }
}
