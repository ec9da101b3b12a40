using System.Buffers.Binary;
using System.Runtime.CompilerServices;
using HistoSort.Parquet.Metadata;

namespace HistoSort.Parquet;

/// <summary>
/// The record that stands for a row inside a job: its whole length in four bytes, then a cell for each leaf. A cell
/// holds Parquet's own levels and physical values, so nothing is converted and a row has only one spelling. It is
/// <list type="number">
/// <item>the definition level in a byte, unless the leaf is always present;</item>
/// <item>the value if present, after its length if that varies: one byte, or <see cref="LongLength"/> and four more;</item>
/// <item>for a leaf in a list or map, the next value's repetition level in a byte, and all this again unless that is 0.</item>
/// </list>
/// </summary>
internal static class Row
{
    public const int HeaderBytes = sizeof(int);
    public const byte LongLength = byte.MaxValue;

    /// <summary>The most that the levels and the length add to a value.</summary>
    public const int ValueOverhead = 3 + sizeof(int);

    /// <summary>The length of the record that the data starts with, or 0 if it is not whole.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int WholeLength(ReadOnlySpan<byte> data) =>
        BinaryPrimitives.TryReadInt32LittleEndian(data, out var length) && length > HeaderBytes && length <= data.Length ? length : 0;

    /// <summary>The length of the cell that is all zeros.</summary>
    public static int BlankBytes(Leaf leaf) =>
        (leaf.MaxDefinition > 0 || leaf.Width == Leaf.Variable ? 1 : leaf.Width) + Math.Sign(leaf.MaxRepetition);

    /// <summary>Writes a value that varies in length at <paramref name="at"/> and returns its end.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int WriteVariable(Span<byte> row, int at, ReadOnlySpan<byte> value)
    {
        row[at++] = (byte)Math.Min(value.Length, LongLength);
        if (value.Length >= LongLength)
        {
            BinaryPrimitives.WriteInt32LittleEndian(row[at..], value.Length);
            at += sizeof(int);
        }

        value.CopyTo(row[at..]);
        return at + value.Length;
    }

    /// <summary>Reads the value that is present at <paramref name="at"/> and moves past it.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ReadOnlySpan<byte> ReadValue(ReadOnlySpan<byte> row, scoped ref int at, int width)
    {
        if (width == Leaf.Variable && (width = row[at++]) == LongLength)
        {
            width = BinaryPrimitives.ReadInt32LittleEndian(row[at..]);
            at += sizeof(int);
        }

        at += width;
        return row.Slice(at - width, width);
    }

    /// <summary>Reads the definition level at <paramref name="at"/>, if the leaf has one, and tells whether a value follows.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool ReadPresence(ReadOnlySpan<byte> row, scoped ref int at, Leaf leaf) =>
        leaf.MaxDefinition == 0 || row[at++] == leaf.MaxDefinition;

    /// <summary>The end of the cell that starts at <paramref name="at"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int SkipCell(ReadOnlySpan<byte> row, int at, Leaf leaf)
    {
        do
        {
            if (ReadPresence(row, ref at, leaf))
            {
                ReadValue(row, ref at, leaf.Width);
            }
        }
        while (leaf.MaxRepetition > 0 && row[at++] != 0);

        return at;
    }
}
