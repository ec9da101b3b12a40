using System.Buffers.Binary;
using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;

namespace HistoSort.Sorting.Kernels;

/// <summary>Packs chosen bits of 16 key bytes, in their order, into the low end of a number.</summary>
internal interface IBitPicker<TSelf>
    where TSelf : struct, IBitPicker<TSelf>
{
    /// <summary>Takes masks for the first and the last eight bytes, read as big-endian, with at most 63 bits between them.</summary>
    static abstract TSelf For(ulong high, ulong low);

    ulong Pick(Vector128<byte> window);
}

/// <summary>Picks the bits with x86's <c>pext</c> instruction.</summary>
internal readonly struct ExtractedBits(ulong high, ulong low) : IBitPicker<ExtractedBits>
{
    private readonly int _lowCount = BitOperations.PopCount(low);

    /// <summary>Before Zen 3, AMD's processors take hundreds of cycles for it. They came before VAES, too.</summary>
    public static bool IsQuick { get; } = Bmi2.X64.IsSupported && (!IsAmd || (X86Base.CpuId(7, 0).Ecx & (1 << 9)) != 0);

    private static bool IsAmd => X86Base.CpuId(0, 0).Ebx == 0x68747541;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ExtractedBits For(ulong high, ulong low) => new(high, low);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ulong Pick(Vector128<byte> window) =>
        (Bmi2.X64.ParallelBitExtract(BinaryPrimitives.ReverseEndianness(window.AsUInt64()[0]), high) << _lowCount)
        | Bmi2.X64.ParallelBitExtract(BinaryPrimitives.ReverseEndianness(window.AsUInt64()[1]), low);
}

/// <summary>
/// Picks the same bits on any processor. A bit must move right by the number of gaps below it. It does so in six steps, one for each
/// binary digit of that number (Warren, Hacker's Delight, "Compress"). Both words move at once, as the lanes of a vector.
/// </summary>
internal readonly struct ShiftedBits : IBitPicker<ShiftedBits>
{
    private readonly Vector128<ulong> _mask, _by1, _by2, _by4, _by8, _by16, _by32;
    private readonly int _lowCount;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private ShiftedBits(ulong high, ulong low)
    {
        var mask = _mask = Vector128.Create(high, low);
        var gaps = ~mask << 1;
        _lowCount = BitOperations.PopCount(low);
        mask = Move(mask, _by1 = mask & TakeOdd(ref gaps), 1);
        mask = Move(mask, _by2 = mask & TakeOdd(ref gaps), 2);
        mask = Move(mask, _by4 = mask & TakeOdd(ref gaps), 4);
        mask = Move(mask, _by8 = mask & TakeOdd(ref gaps), 8);
        mask = Move(mask, _by16 = mask & TakeOdd(ref gaps), 16);
        _by32 = mask & TakeOdd(ref gaps);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ShiftedBits For(ulong high, ulong low) => new(high, low);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ulong Pick(Vector128<byte> window)
    {
        var words = Vector128.Shuffle(window, Vector128.Create((byte)7, 6, 5, 4, 3, 2, 1, 0, 15, 14, 13, 12, 11, 10, 9, 8)).AsUInt64();
        var bits = Move(Move(Move(words & _mask, _by1, 1), _by2, 2), _by4, 4);
        bits = Move(Move(Move(bits, _by8, 8), _by16, 16), _by32, 32);
        return (bits[0] << _lowCount) | bits[1];
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector128<ulong> Move(Vector128<ulong> bits, Vector128<ulong> moving, int distance) =>
        Vector128.AndNot(bits, moving) | ((bits & moving) >>> distance);

    /// <summary>Returns the places that have an odd number of gaps below them, and leaves every second gap for the next digit.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector128<ulong> TakeOdd(ref Vector128<ulong> gaps)
    {
        var odd = gaps ^ (gaps << 1);
        odd ^= odd << 2;
        odd ^= odd << 4;
        odd ^= odd << 8;
        odd ^= odd << 16;
        odd ^= odd << 32;
        gaps = Vector128.AndNot(gaps, odd);
        return odd;
    }
}
