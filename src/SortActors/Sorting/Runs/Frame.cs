using System.Runtime.CompilerServices;
using HistoSort.Sorting.Kernels;
using HistoSort.Sorting.Memory;

namespace HistoSort.Sorting.Runs;

/// <summary>
/// How a run stores a body: behind a header of its two lengths and of how much its key shares with the one before.
/// The header is four bytes, or twelve where a length does not fit.
/// </summary>
internal readonly unsafe struct Frame
{
    public const int MaxHeader = 12;

    /// <summary>Shared prefixes are counted in symbols of this many bytes, which is what an offset-value code has room for.</summary>
    public const int SymbolBytes = 5;

    /// <summary>The keys share at least this many symbols, and differ.</summary>
    public const int SharesMany = 253;

    /// <summary>The keys are equal.</summary>
    public const int SharesAll = 254;

    private const int ShortHeader = 4;
    private const int StartShift = 8;
    private const int LengthShift = 18;
    private const int MaxStart = (1 << (LengthShift - StartShift)) - 1;
    private const int MaxLength = (1 << (32 - LengthShift)) - 1;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Frame(byte* at)
    {
        Bounds.AssertInside(at, MaxHeader);
        var header = *(uint*)at;
        Shared = (byte)header;
        RecordStart = (int)(header >> StartShift) & MaxStart;
        Length = (int)(header >> LengthShift);
        Header = ShortHeader;
        if (Length == 0)
        {
            RecordStart = ((int*)at)[1];
            Length = ((int*)at)[2];
            Header = MaxHeader;
        }
    }

    /// <summary>The whole symbols shared with the previous key, or <see cref="SharesMany"/> or <see cref="SharesAll"/>.</summary>
    public int Shared { get; }

    public int RecordStart { get; }

    /// <summary>The body's length.</summary>
    public int Length { get; }

    /// <summary>The header's length.</summary>
    public int Header { get; }

    public int Size => Header + Length;

    public int RecordLength => Length - RecordStart;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int SizeOf(int recordStart, int length) => length + (IsShort(recordStart, length) ? ShortHeader : MaxHeader);

    /// <summary>Whether the header lies within the <paramref name="available"/> bytes.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool HasHeader(byte* at, long available) =>
        available >= MaxHeader || (available >= ShortHeader && *(uint*)at >> LengthShift != 0);

    /// <summary>Returns where the body goes.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static byte* WriteHeader(byte* at, int shared, int recordStart, int length)
    {
        Bounds.AssertInside(at, MaxHeader);
        if (IsShort(recordStart, length))
        {
            *(int*)at = shared | (recordStart << StartShift) | (length << LengthShift);
            return at + ShortHeader;
        }

        ((int*)at)[0] = shared;
        ((int*)at)[1] = recordStart;
        ((int*)at)[2] = length;
        return at + MaxHeader;
    }

    /// <summary>The <see cref="Shared"/> of a key whose first <paramref name="bytes"/> are those of a key that is not greater.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int SharedOf(int bytes, int keyLength)
    {
        var differs = (bytes - keyLength) >> 31;
        return (Bytes.Min((int)((uint)bytes / SymbolBytes), SharesMany) & differs) | (SharesAll & ~differs);
    }

    /// <summary>Whether this could have been written here: all that the merge relies on to stay inside the frame.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool IsValid(KeyShape shape) =>
        Length >= shape.Trailer && (uint)RecordStart <= (uint)Length && Header + (long)Length == SizeOf(RecordStart, Length)
        && (Shared == SharesAll || (Shared < SharesAll && Shared * SymbolBytes < shape.KeyLength(RecordStart, Length)) || Shared == 0);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static bool IsShort(int recordStart, int length) => (uint)(length - 1) < MaxLength && recordStart <= MaxStart;
}
