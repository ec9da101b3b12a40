using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace HistoSort.Sorting.Kernels.Vectors;

/// <summary>Portable 128-bit lanes, for Arm and for x86 without AVX2.</summary>
internal readonly unsafe struct Lanes128<T> : ILanes<Vector128<T>, T>
    where T : unmanaged, IBinaryInteger<T>
{
    public static bool IsSupported => Vector128.IsHardwareAccelerated;

    public static int Count => Vector128<T>.Count;

    public static byte* Orders { get; } = LaneOrders.Create(Count, sizeof(T));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector128<T> Load(T* source) => Vector128.Load(source);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Store(Vector128<T> values, T* destination) => values.Store(destination);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector128<T> Broadcast(T value) => Vector128.Create(value);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Order(ref Vector128<T> low, ref Vector128<T> high)
    {
        var smaller = Vector128.Min(low, high);
        high = Vector128.Max(low, high);
        low = smaller;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static uint Greater(Vector128<T> a, Vector128<T> b) => Vector128.GreaterThan(a, b).ExtractMostSignificantBits();

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector128<T> MoveToEnd(Vector128<T> values, uint marked, byte* orders) => Swap(values, ((Vector128<T>*)orders)[marked]);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector128<T> Pairing(int bits) => (Vector128<byte>.Indices ^ Vector128.Create((byte)(bits * sizeof(T)))).As<byte, T>();

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector128<T> LanesWith(int bit) =>
        Vector128.GreaterThan(Vector128<byte>.Indices & Vector128.Create((byte)(bit * sizeof(T))), default).As<byte, T>();

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector128<T> Swap(Vector128<T> values, Vector128<T> pairing) =>
        Vector128.ShuffleNative(values.AsByte(), pairing.AsByte()).As<byte, T>();

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector128<T> OrderPairs(Vector128<T> values, Vector128<T> pairing, Vector128<T> upper)
    {
        var swapped = Swap(values, pairing);
        return Vector128.ConditionalSelect(upper, Vector128.Max(values, swapped), Vector128.Min(values, swapped));
    }
}
