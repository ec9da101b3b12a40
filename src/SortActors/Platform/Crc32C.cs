using System.Numerics;
using System.Runtime.CompilerServices;

namespace HistoSort.Platform;

/// <summary>A checksum for bytes that never leave the job. Any one flipped bit changes it.</summary>
internal static unsafe class Crc32C
{
    private const int Stride = 8 * sizeof(ulong);

    /// <summary>
    /// The instruction takes three cycles and can start in each, so four CRCs take the words in turn. The result is the
    /// CRC of those four, not the standard CRC of the bytes.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static uint Of(ReadOnlySpan<byte> bytes, uint seed)
    {
        uint a = ~seed, b = 0, c = 0, d = 0;
        fixed (byte* start = bytes)
        {
            var at = start;
            for (var end = start + (bytes.Length & -Stride); at < end; at += Stride)
            {
                a = Add(Add(a, at), at + 32);
                b = Add(Add(b, at + 8), at + 40);
                c = Add(Add(c, at + 16), at + 48);
                d = Add(Add(d, at + 24), at + 56);
            }

            for (; at < start + bytes.Length; at++)
            {
                a = BitOperations.Crc32C(a, *at);
            }
        }

        return BitOperations.Crc32C(BitOperations.Crc32C(0, ((ulong)b << 32) | a), ((ulong)d << 32) | c);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static uint Add(uint crc, byte* word) => BitOperations.Crc32C(crc, Unsafe.ReadUnaligned<ulong>(word));
}
