using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace HistoSort.Records;

/// <summary>Marks places in a block of 64 bytes, which is given as two vectors, with one bit each.</summary>
internal static class ByteMask
{
    /// <summary>The places where a comparison has come out true.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ulong Of(Vector256<byte> low, Vector256<byte> high) =>
        low.ExtractMostSignificantBits() | ((ulong)high.ExtractMostSignificantBits() << 32);

    /// <summary>The places that hold this character's low byte.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ulong Matches(Vector256<byte> low, Vector256<byte> high, char wanted) =>
        Of(Vector256.Equals(low, Vector256.Create((byte)wanted)), Vector256.Equals(high, Vector256.Create((byte)wanted)));
}
