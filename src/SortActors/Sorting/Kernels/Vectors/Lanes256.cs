using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;

namespace HistoSort.Sorting.Kernels.Vectors;

/// <summary>The lanes of AVX2. It compares 64-bit numbers only as signed, so vectors hold those with their top bit flipped.</summary>
internal readonly unsafe struct Lanes256<T> : ILanes<Vector256<T>, T>
    where T : unmanaged, IBinaryInteger<T>
{
    public static bool IsSupported => Avx2.IsSupported;

    public static int Count => Vector256<T>.Count;

    public static byte* Orders { get; } = LaneOrders.Create(Count, sizeof(T) / sizeof(int));

    private static Vector256<T> Flip => sizeof(T) == sizeof(long) ? Vector256.Create(long.MinValue).As<long, T>() : default;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector256<T> Load(T* source) => Vector256.Load(source) ^ Flip;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Store(Vector256<T> values, T* destination) => (values ^ Flip).Store(destination);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector256<T> Broadcast(T value) => Vector256.Create(value) ^ Flip;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Order(ref Vector256<T> low, ref Vector256<T> high)
    {
        if (sizeof(T) == sizeof(long))
        {
            var change = (low ^ high) & Avx2.CompareGreaterThan(low.AsInt64(), high.AsInt64()).As<long, T>();
            low ^= change;
            high ^= change;
        }
        else
        {
            (low, high) = (Vector256.Min(low, high), Vector256.Max(low, high));
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static uint Greater(Vector256<T> a, Vector256<T> b) =>
        sizeof(T) == sizeof(long)
            ? Vector256.GreaterThan(a.AsInt64(), b.AsInt64()).ExtractMostSignificantBits()
            : Vector256.GreaterThan(a, b).ExtractMostSignificantBits();

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector256<T> MoveToEnd(Vector256<T> values, uint marked, byte* orders) =>
        Swap(values, Avx2.ConvertToVector256Int32(orders + (marked * (nuint)8)).As<int, T>());

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector256<T> Pairing(int bits) =>
        (Vector256<int>.Indices ^ Vector256.Create(bits * sizeof(T) / sizeof(int))).As<int, T>();

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector256<T> LanesWith(int bit) =>
        Vector256.GreaterThan(Vector256<int>.Indices & Vector256.Create(bit * sizeof(T) / sizeof(int)), default).As<int, T>();

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector256<T> Swap(Vector256<T> values, Vector256<T> pairing) =>
        Avx2.PermuteVar8x32(values.AsInt32(), pairing.AsInt32()).As<int, T>();

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector256<T> OrderPairs(Vector256<T> values, Vector256<T> pairing, Vector256<T> upper)
    {
        var swapped = Swap(values, pairing);
        return sizeof(T) == sizeof(long)
            ? Vector256.ConditionalSelect(
                Avx2.CompareGreaterThan(values.AsInt64(), swapped.AsInt64()).As<long, T>() ^ upper, swapped, values)
            : Vector256.ConditionalSelect(upper, Vector256.Max(values, swapped), Vector256.Min(values, swapped));
    }
}
