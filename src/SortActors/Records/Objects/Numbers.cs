using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using HistoSort.Records.Objects.Keys;
using HistoSort.Sorting.Kernels;

namespace HistoSort.Records.Objects;

/// <summary>Records that are numbers of 32 or 64 bits, seen as the unsigned integers that the kernels sort.</summary>
internal static class Numbers
{
    /// <summary>Null unless records that tie have the same bits, which is what makes a sort of the bits alone stable.</summary>
    public static RecordKind<T>? KindFor<T>(IReadOnlyList<InputShard<T>>? shards)
    {
        var plain = IsFloat<T>()
            ? shards?.All(shard => shard.Records is T[] array && !HasTwins(array)) == true
            : ScalarEncoder<T>.IsSigned || ScalarEncoder<T>.IsUnsigned;
        return !plain ? null
            : Unsafe.SizeOf<T>() == sizeof(ulong) ? new NumberKind<T, ulong>(NumberSort.Sort, NumberMerge.Merge)
            : Unsafe.SizeOf<T>() == sizeof(uint) ? new NumberKind<T, uint>(NumberSort.Sort, NumberMerge.Merge)
            : null;
    }

    public static void Encode<T, TBits>(ReadOnlySpan<T> records, Span<TBits> keys) where TBits : unmanaged, IBinaryInteger<TBits> =>
        Flip<T, TBits>(
            MemoryMarshal.CreateReadOnlySpan(ref Unsafe.As<T, TBits>(ref MemoryMarshal.GetReference(records)), records.Length),
            keys,
            TBits.Zero);

    public static void Decode<T, TBits>(ReadOnlySpan<TBits> keys, Span<T> records) where TBits : unmanaged, IBinaryInteger<TBits> =>
        Flip<T, TBits>(
            keys,
            MemoryMarshal.CreateSpan(ref Unsafe.As<T, TBits>(ref MemoryMarshal.GetReference(records)), records.Length),
            TBits.AllBitsSet);

    private static bool IsFloat<T>() => typeof(T) == typeof(double) || typeof(T) == typeof(float);

    /// <summary>Flips the sign of what has one, and every bit of a negative float. A key's sign is its record's, inverted.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Flip<T, TBits>(ReadOnlySpan<TBits> source, Span<TBits> destination, TBits invertSign)
        where TBits : unmanaged, IBinaryInteger<TBits>
    {
        var top = (8 * Unsafe.SizeOf<TBits>()) - 1;
        var sign = ScalarEncoder<T>.IsUnsigned ? TBits.Zero : TBits.One << top;
        var vectors = MemoryMarshal.Cast<TBits, Vector<TBits>>(source);
        var flipped = MemoryMarshal.Cast<TBits, Vector<TBits>>(destination);
        for (var i = 0; i < vectors.Length; i++)
        {
            var negative = IsFloat<T>() ? -((vectors[i] ^ new Vector<TBits>(invertSign)) >>> top) : default;
            flipped[i] = vectors[i] ^ (negative | new Vector<TBits>(sign));
        }

        for (var i = vectors.Length * Vector<TBits>.Count; i < source.Length; i++)
        {
            destination[i] = source[i] ^ ((IsFloat<T>() ? -((source[i] ^ invertSign) >>> top) : TBits.Zero) | sign);
        }
    }

    /// <summary>Whether there is a NaN or a negative zero, which tie with values of other bits.</summary>
    private static bool HasTwins<T>(T[] values) =>
        values is double[] wide ? HasTwins<double>(wide.AsSpan()) : HasTwins<float>(((float[])(object)values).AsSpan());

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static bool HasTwins<TFloat>(ReadOnlySpan<TFloat> values) where TFloat : unmanaged, IFloatingPointIeee754<TFloat>
    {
        var vectors = MemoryMarshal.Cast<TFloat, Vector<TFloat>>(values);
        var found = Vector<TFloat>.Zero;
        foreach (var vector in vectors)
        {
            found |= Vector.IsNaN(vector) | (Vector.IsZero(vector) & Vector.IsNegative(vector));
        }

        var any = Vector.AsVectorByte(found) != Vector<byte>.Zero;
        foreach (var value in values[(vectors.Length * Vector<TFloat>.Count)..])
        {
            any |= TFloat.IsNaN(value) || (TFloat.IsZero(value) && TFloat.IsNegative(value));
        }

        return any;
    }
}
