using System.Numerics;
using System.Runtime.CompilerServices;
using HistoSort.Sorting.Memory;

namespace HistoSort.Sorting.Kernels;

/// <summary>Finds the key of an entry: a 64-bit number whose low bits are a record's index in its batch.</summary>
internal readonly unsafe struct BatchKeys(byte* bytes, Body* bodies, int count, KeyShape shape)
{
    private const int Lookahead = 16;

#if DEBUG
    private readonly int _count = count;
#endif

    public int IndexBits { get; } = BitOperations.Log2((uint)count) + 1;

    public ulong IndexMask { get; } = (2ul << BitOperations.Log2((uint)count)) - 1;

    /// <summary>The end of all the entries.</summary>
    public ulong* End { get; init; }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public byte* Of(ulong entry, out int length)
    {
#if DEBUG
        System.Diagnostics.Debug.Assert((entry & IndexMask) < (ulong)_count, "An entry's index lies outside the batch.");
#endif
        var body = bodies + (entry & IndexMask);
        Bounds.AssertInside(bytes + body->Offset, (long)body->Length + NativeBuffer.Padding);
        length = shape.KeyLength(body->RecordStart, body->Length);
        return bytes + body->Offset;
    }

    /// <summary>Compares two entries' keys, which agree before <paramref name="depth"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int Compare(ulong first, ulong second, int depth)
    {
        byte* a = Of(first, out var aLength), b = Of(second, out var bLength);
        var limit = Bytes.Min(aLength, bLength);
        var at = Bytes.Mismatch(a, b, depth, limit);
        return at < limit ? a[at] - b[at] : aLength - bLength;
    }

    /// <summary>
    /// Fetches two places of a key that a pass over entries will soon come to, and the body of one after that. It looks past the end of
    /// the pass's group, since most groups are shorter than the lookahead and the next one follows.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Prefetch(ulong* entry, int depth, int reach)
    {
        if (entry + (2 * Lookahead) < End)
        {
            Bytes.Prefetch(bodies + (entry[2 * Lookahead] & IndexMask));
            var key = bytes + bodies[entry[Lookahead] & IndexMask].Offset + depth;
            Bytes.Prefetch(key);
            Bytes.Prefetch(key + reach);
        }
    }
}
