using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;

namespace HistoSort.Sorting.Kernels.Vectors;

/// <summary>Eight 64-bit lanes of AVX-512. It shuffles by table, since compressing into memory is very slow on Zen 4.</summary>
internal readonly unsafe struct Lanes512 : ILanes<Vector512<ulong>, ulong>
{
    public static bool IsSupported => Avx512F.IsSupported && Vector512.IsHardwareAccelerated;

    public static int Count => 8;

    public static byte* Orders { get; } = LaneOrders.Create(8, 1);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector512<ulong> Load(ulong* source) => Vector512.Load(source);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Store(Vector512<ulong> values, ulong* destination) => values.Store(destination);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector512<ulong> Broadcast(ulong value) => Vector512.Create(value);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Order(ref Vector512<ulong> low, ref Vector512<ulong> high) =>
        (low, high) = (Avx512F.Min(low, high), Avx512F.Max(low, high));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static uint Greater(Vector512<ulong> a, Vector512<ulong> b) => (uint)Vector512.GreaterThan(a, b).ExtractMostSignificantBits();

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector512<ulong> MoveToEnd(Vector512<ulong> values, uint marked, byte* orders) =>
        Swap(values, Avx512F.ConvertToVector512UInt64(Vector128.CreateScalarUnsafe(((ulong*)orders)[marked]).AsByte()));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector512<ulong> Pairing(int bits) => Vector512<ulong>.Indices ^ Vector512.Create((ulong)bits);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector512<ulong> LanesWith(int bit) =>
        Vector512<ulong>.Zero - ((Vector512<ulong>.Indices >> int.Log2(bit)) & Vector512<ulong>.One);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector512<ulong> Swap(Vector512<ulong> values, Vector512<ulong> pairing) => Avx512F.PermuteVar8x64(values, pairing);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector512<ulong> OrderPairs(Vector512<ulong> values, Vector512<ulong> pairing, Vector512<ulong> upper)
    {
        var swapped = Swap(values, pairing);
        return Vector512.ConditionalSelect(upper, Avx512F.Max(values, swapped), Avx512F.Min(values, swapped));
    }
}
