using System.Runtime.CompilerServices;
using static System.Buffers.Binary.BinaryPrimitives;

namespace HistoSort.Parquet.Keys;

/// <summary>Reads physical values as numbers, for keys and messages only.</summary>
internal static class Values
{
    private const long NanosecondsPerDay = 86_400_000_000_000;
    private const int JulianDayOf1970 = 2_440_588;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static long Signed(ReadOnlySpan<byte> value) =>
        value.Length == sizeof(int) ? ReadInt32LittleEndian(value) : ReadInt64LittleEndian(value);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ulong Unsigned(ReadOnlySpan<byte> value) =>
        value.Length switch { 1 => value[0], sizeof(uint) => ReadUInt32LittleEndian(value), _ => ReadUInt64LittleEndian(value) };

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double Float(ReadOnlySpan<byte> value) =>
        value.Length switch
        {
            sizeof(double) => ReadDoubleLittleEndian(value),
            sizeof(float) => ReadSingleLittleEndian(value),
            _ => (double)ReadHalfLittleEndian(value),
        };

    /// <summary>An INT96 timestamp as nanoseconds since 1970.</summary>
    public static Int128 Int96(ReadOnlySpan<byte> value) =>
        ((Int128)(ReadInt32LittleEndian(value[8..]) - (long)JulianDayOf1970) * NanosecondsPerDay) + ReadInt64LittleEndian(value);

    public static (uint Months, uint Days, uint Milliseconds) Interval(ReadOnlySpan<byte> value) =>
        (ReadUInt32LittleEndian(value), ReadUInt32LittleEndian(value[4..]), ReadUInt32LittleEndian(value[8..]));
}
