using System.Buffers.Binary;
using System.Runtime.CompilerServices;
using HistoSort.Sorting.Memory;

namespace HistoSort.Records.Objects.Keys;

/// <summary>Keys that are one number of up to 64 bits. The JIT keeps only the branch for <typeparamref name="TKey"/>.</summary>
internal sealed class ScalarEncoder<TKey> : KeyEncoder<TKey>
{
    private const ulong Sign = 1ul << 63;

    /// <summary>The key's bytes, or 0 if it is no such number.</summary>
    public static int Width
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => typeof(TKey) == typeof(DateTime) || typeof(TKey) == typeof(DateTimeOffset) ? sizeof(long)
            : IsSigned || IsUnsigned || typeof(TKey) == typeof(float) || typeof(TKey) == typeof(double) ? Unsafe.SizeOf<TKey>()
            : 0;
    }

    /// <summary>Its bits are a two's-complement integer that orders it.</summary>
    public static bool IsSigned
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => Is<int>() || Is<long>() || Is<short>() || Is<sbyte>() || Is<nint>() || Is<TimeSpan>();
    }

    /// <summary>Its bits are an unsigned integer that orders it.</summary>
    public static bool IsUnsigned
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get =>
            Is<uint>() || Is<ulong>() || Is<ushort>() || Is<byte>() || Is<nuint>() || Is<char>() || Is<bool>() || Is<DateOnly>()
                || Is<TimeOnly>();
    }

    /// <summary>A number that orders as the key does, in the highest <see cref="Width"/> bytes.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ulong Ordinal(TKey key)
    {
        if (typeof(TKey) == typeof(DateTime) || typeof(TKey) == typeof(DateTimeOffset))
        {
            return (ulong)(typeof(TKey) == typeof(DateTime) ? ((DateTime)(object)key!).Ticks : ((DateTimeOffset)(object)key!).UtcTicks);
        }

        var bits = Unsafe.SizeOf<TKey>() switch
        {
            1 => (ulong)Unsafe.As<TKey, byte>(ref key) << 56,
            2 => (ulong)Unsafe.As<TKey, ushort>(ref key) << 48,
            4 => (ulong)Unsafe.As<TKey, uint>(ref key) << 32,
            _ => Unsafe.As<TKey, ulong>(ref key),
        };
        if (typeof(TKey) == typeof(float) || typeof(TKey) == typeof(double))
        {
            // As in .NET's own order, every NaN comes first and the two zeros tie.
            var value = typeof(TKey) == typeof(float) ? (float)(object)key! : (double)(object)key!;
            return double.IsNaN(value) ? 0 : value == 0 ? Sign : bits ^ ((ulong)((long)bits >> 63) | Sign);
        }

        return IsSigned ? bits ^ Sign : bits;
    }

    public override int Encode(TKey key, RecordBatch batch, int written)
    {
        BinaryPrimitives.WriteUInt64BigEndian(batch.KeySpaceAfter(written, sizeof(ulong)), Ordinal(key));
        return written + Width;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static bool Is<TOther>() =>
        typeof(TKey) == typeof(TOther) || (typeof(TKey).IsEnum && typeof(TKey).GetEnumUnderlyingType() == typeof(TOther));
}
