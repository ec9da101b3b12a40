namespace HistoSort.Records.Curves;

/// <summary>
/// What a table's format does with a row's encoded columns when the order is a curve. Such a sort reads its input twice:
/// <see cref="ColumnValues"/> gives the records whose ranks are the quantiles, and <see cref="CurveKey"/> then orders the rows.
/// </summary>
internal abstract class CurvePass
{
    /// <summary>Only this much of a column's key decides its cell, which bounds the size of the quantiles.</summary>
    public const int LongestKey = 1024;

    // Starts the saved form of a format that has a pass. Each table format starts with a length or a code page, which this cannot be.
    private const int Mark = -2;

    /// <summary>The bytes that the format leaves free before the first column's key.</summary>
    public abstract int Lead { get; }

    /// <summary>Reads what <see cref="Write"/> wrote, or reads nothing and returns null if a format starts here.</summary>
    public static CurvePass? Read(BinaryReader reader)
    {
        if (reader.ReadInt32() != Mark)
        {
            reader.BaseStream.Position -= sizeof(int);
            return null;
        }

        var (curve, columns) = ((Curve)reader.ReadByte(), reader.ReadByte());
        return curve == default ? new ColumnValues(columns) : CurveKey.Read(reader, curve, columns);
    }

    public abstract void Write(BinaryWriter writer);

    protected static void WriteHead(BinaryWriter writer, Curve curve, int columns)
    {
        writer.Write(Mark);
        writer.Write((byte)curve);
        writer.Write((byte)columns);
    }
}
