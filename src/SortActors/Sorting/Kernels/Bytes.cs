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

        nint at = 0;
        do
        {
            *(Vector128<byte>*)(destination + at) = *(Vector128<byte>*)(source + at);
            *(Vector128<byte>*)(destination + at + 16) = *(Vector128<byte>*)(source + at + 16);
            *(Vector128<byte>*)(destination + at + 32) = *(Vector128<byte>*)(source + at + 32);
            *(Vector128<byte>*)(destination + at + 48) = *(Vector128<byte>*)(source + at + 48);
            at += 64;
        }
        while (at < length);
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
