using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;

namespace HistoSort.Sorting.Kernels.Vectors;

/// <summary>
/// AVX2 has a minimum and a maximum for doubles, and none for 64-bit integers. Positive doubles order as their bits do, so these
/// lanes sort integers that have been moved into that range, in half the instructions of <see cref="Lanes256{T}"/>.
/// </summary>
internal readonly unsafe struct DoubleLanes : ILanes<Vector256<ulong>, ulong>
{
    public static int Count => Vector256<ulong>.Count;

    public static byte* Orders => Lanes256<ulong>.Orders;

    /// <summary>The least normal double. Below it a processor may be set to read every number as zero.</summary>
    public static ulong Least => 1ul << 52;

    public static ulong Greatest => BitConverter.DoubleToUInt64Bits(double.MaxValue);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector256<ulong> Load(ulong* source) => Vector256.Load(source);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Store(Vector256<ulong> values, ulong* destination) => values.Store(destination);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector256<ulong> Broadcast(ulong value) => Vector256.Create(value);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Order(ref Vector256<ulong> low, ref Vector256<ulong> high) =>
        (low, high) = (Avx.Min(low.AsDouble(), high.AsDouble()).AsUInt64(), Avx.Max(low.AsDouble(), high.AsDouble()).AsUInt64());

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static uint Greater(Vector256<ulong> a, Vector256<ulong> b) => Lanes256<ulong>.Greater(a, b);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector256<ulong> MoveToEnd(Vector256<ulong> values, uint marked, byte* orders) =>
        Lanes256<ulong>.MoveToEnd(values, marked, orders);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector256<ulong> Pairing(int bits) => Lanes256<ulong>.Pairing(bits);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector256<ulong> LanesWith(int bit) => Lanes256<ulong>.LanesWith(bit);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector256<ulong> Swap(Vector256<ulong> values, Vector256<ulong> pairing) => Lanes256<ulong>.Swap(values, pairing);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector256<ulong> OrderPairs(Vector256<ulong> values, Vector256<ulong> pairing, Vector256<ulong> upper)
    {
        var swapped = Swap(values, pairing);
        Order(ref values, ref swapped);
        return Avx.BlendVariable(values.AsDouble(), swapped.AsDouble(), upper.AsDouble()).AsUInt64();
    }
}
