using System.Buffers.Binary;
using System.Diagnostics;
using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;
using HistoSort.Sorting.Memory;

namespace HistoSort.Sorting.Kernels;

/// <summary>
/// Copies and compares short strings of bytes without a branch on their exact length. Each may touch up to
/// <see cref="NativeBuffer.Padding"/> bytes past the end. The vectors are 128 bits wide, which every processor has
/// and ReadyToRun compiles ahead of time, as long as they are loaded through pointers.
/// </summary>
internal static unsafe class Bytes
{
    /// <summary>The least that <see cref="Copy"/> reads.</summary>
    public const int CopyStep = 64;

    // From here on the runtime's wider loops repay their call.
    private const int Long = 512;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Copy(byte* source, byte* destination, nint length)
    {
        Bounds.AssertInside(source, length + NativeBuffer.Padding);
        Bounds.AssertInside(destination, length + NativeBuffer.Padding);
        if (length > Long)
        {
            Buffer.MemoryCopy(source, destination, length, length);
            return;
        }

        // The last step overlaps the one before. Reading past the end would wait for a cache line that nobody has fetched.
        var last = (length - CopyStep) & ~((length - CopyStep) >> 63);
        for (nint at = 0; at < last; at += CopyStep)
        {
            Step(source + at, destination + at);
        }

        Step(source + last, destination + last);

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        static void Step(byte* from, byte* to)
        {
            *(Vector128<byte>*)to = *(Vector128<byte>*)from;
            *(Vector128<byte>*)(to + 16) = *(Vector128<byte>*)(from + 16);
            *(Vector128<byte>*)(to + 32) = *(Vector128<byte>*)(from + 32);
            *(Vector128<byte>*)(to + 48) = *(Vector128<byte>*)(from + 48);
        }
    }

    /// <summary>The first place from <paramref name="at"/> where the two differ, or <paramref name="limit"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int Mismatch(byte* a, byte* b, int at, int limit)
    {
        Debug.Assert(at >= 0);
        Bounds.AssertInside(a, (long)limit + NativeBuffer.Padding);
        Bounds.AssertInside(b, (long)limit + NativeBuffer.Padding);
        for (; at < limit; at += 32)
        {
            var same = Vector128.Equals(*(Vector128<byte>*)(a + at), *(Vector128<byte>*)(b + at)).ExtractMostSignificantBits()
                | (Vector128.Equals(*(Vector128<byte>*)(a + at + 16), *(Vector128<byte>*)(b + at + 16)).ExtractMostSignificantBits() << 16);
            if (same != uint.MaxValue)
            {
                return Min(at + BitOperations.TrailingZeroCount(~same), limit);
            }
        }

        return limit;
    }

    /// <summary>Quicker than <see cref="Mismatch"/> where the two are mostly equal.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool AreEqual(byte* a, byte* b, int length)
    {
        if (length < 32)
        {
            return Mismatch(a, b, 0, length) == length;
        }

        var differs = Differences(a + length - 32, b + length - 32);
        for (nint at = 0; at < length - 32; at += 32)
        {
            differs |= Differences(a + at, b + at);
        }

        return differs == Vector128<byte>.Zero;

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        static Vector128<byte> Differences(byte* x, byte* y) =>
            (*(Vector128<byte>*)x ^ *(Vector128<byte>*)y) | (*(Vector128<byte>*)(x + 16) ^ *(Vector128<byte>*)(y + 16));
    }

    /// <summary>A hash for tables in memory: each 16 bytes are multiplied into the state, and the product's halves are folded.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static uint Hash(byte* bytes, int length, ulong seed)
    {
        const ulong GoldenRatio = 0x9E3779B97F4A7C15;
        var state = (seed + (uint)length) * GoldenRatio;
        for (; length > 16; bytes += 16, length -= 16)
        {
            state = Fold(*(ulong*)bytes ^ seed, *(ulong*)(bytes + 8) ^ state);
        }

        return (uint)Fold(Fold(Word(bytes, length) ^ seed, Word(bytes + 8, length - 8) ^ state), GoldenRatio);

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        static ulong Fold(ulong a, ulong b) =>
            Bmi2.X64.IsSupported ? Bmi2.X64.MultiplyNoFlags(a, b) ^ (a * b) : Math.BigMul(a, b, out var low) ^ low;
    }

    /// <summary>
    /// The first eight bytes as a number that orders like them, with zeros in place of any past <paramref name="length"/>.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ulong Word(byte* bytes, int length)
    {
        Bounds.AssertInside(bytes, sizeof(ulong));

        // Two shifts, because one by 64 would shift by nothing.
        var half = Min(length & ~(length >> 31), 8) * 4;
        return BinaryPrimitives.ReverseEndianness(*(ulong*)bytes) & ~(ulong.MaxValue >> half >> half);
    }

    /// <summary>The JIT turns <see cref="Math.Min(int, int)"/> into a branch inside loops, and key lengths are not predictable.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int Min(int a, int b) => b + ((a - b) & ((a - b) >> 31));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Prefetch(void* address)
    {
        if (Sse.IsSupported)
        {
            Sse.Prefetch0(address);
        }
    }
}
