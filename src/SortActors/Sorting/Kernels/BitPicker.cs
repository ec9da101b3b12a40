using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics.X86;

namespace HistoSort.Sorting.Kernels;

/// <summary>Packs chosen bits of a word, in their order, into the low end of another.</summary>
internal interface IBitPicker
{
    /// <summary>The bits to pick so that all of <paramref name="varying"/> are among them.</summary>
    static abstract ulong Cover(ulong varying);

    static abstract ulong Pick(ulong word, ulong mask);
}

/// <summary>Picks exactly the bits that vary: four of a digit, five of a lower-case letter.</summary>
internal readonly struct ScatteredBits : IBitPicker
{
    /// <summary>Before Zen 3, AMD's processors take hundreds of cycles for it. They came before VAES, too.</summary>
    public static bool IsQuick { get; } = Bmi2.X64.IsSupported && (!IsAmd || (X86Base.CpuId(7, 0).Ecx & (1 << 9)) != 0);

    private static bool IsAmd => X86Base.CpuId(0, 0).Ebx == 0x68747541;

    public static ulong Cover(ulong varying) => varying;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ulong Pick(ulong word, ulong mask) => Bmi2.X64.ParallelBitExtract(word, mask);
}

/// <summary>Picks everything from the highest bit that varies to the lowest, which needs only a shift.</summary>
internal readonly struct AdjacentBits : IBitPicker
{
    public static ulong Cover(ulong varying) =>
        varying == 0
            ? 0
            : (ulong.MaxValue >> BitOperations.LeadingZeroCount(varying)) & (ulong.MaxValue << BitOperations.TrailingZeroCount(varying));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ulong Pick(ulong word, ulong mask) => (word & mask) >> BitOperations.TrailingZeroCount(mask);
}
