using System.Buffers.Binary;
using System.Diagnostics;
using System.Runtime.CompilerServices;
using HistoSort.Sorting.Kernels;
using HistoSort.Sorting.Memory;
using HistoSort.Sorting.Runs;

namespace HistoSort.Sorting.Merging;

/// <summary>
/// A key as one positive number, relative to a base key that is not greater: from the top, how early it departs from
/// the base, the symbol where it does, and its source. Two codes with one base order like their keys unless they tie,
/// and the loser's code then also holds with the winner as its base.
/// </summary>
internal static unsafe class OffsetValueCode
{
    public const int SourceBits = 12;
    public const long SourceMask = (1 << SourceBits) - 1;

    /// <summary>This and all above it mark a source with nothing left.</summary>
    public const long Exhausted = (Frame.SharesAll + 1L) << OffsetShift;

    // A symbol ends with the count of its bytes that the key has, so "a" comes before "a\0".
    private const int CountBits = 3;
    private const int OffsetShift = SourceBits + CountBits + (8 * Frame.SymbolBytes);

    /// <summary>The code without its source.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static long Of(byte* key, int keyLength, int shared)
    {
        if (shared >= Frame.SharesMany)
        {
            return (long)(Frame.SharesAll - shared) << OffsetShift;
        }

        var at = shared * Frame.SymbolBytes;
        Debug.Assert(at <= keyLength, "A key shares more than its length.");
        var count = Bytes.Min(keyLength - at, Frame.SymbolBytes);
        Bounds.AssertInside(key + at, sizeof(ulong));
        var bytes = BinaryPrimitives.ReverseEndianness(*(ulong*)(key + at)) & ~(ulong.MaxValue >> (8 * count));
        var symbol = (long)((bytes >> (64 - (8 * Frame.SymbolBytes) - CountBits)) | (uint)count);
        return ((long)(Frame.SharesAll - shared) << OffsetShift) | (symbol << SourceBits);
    }

    /// <summary>Distinct above the source, so that two of them never tie.</summary>
    public static long OfExhausted(long source) => Exhausted | (source << SourceBits) | source;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int Shared(long code) => Frame.SharesAll - (int)(code >> OffsetShift);

    /// <summary>Whether the key equals its base.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool IsDuplicate(long code) => code <= SourceMask;
}
