using System.Buffers.Binary;
using System.Diagnostics;
using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using HistoSort.Sorting.Memory;

namespace HistoSort.Sorting.Kernels;

/// <summary>
/// Sorts keys as numbers. Each entry takes, above its index, as many of the next key bits that vary in its group as
/// fit. The entries are sorted, and those that tie form a group that is refined by the bits after these. The index
/// breaks the last ties, so the sort is stable.
/// </summary>
/// <param name="keys">The batch's keys.</param>
/// <param name="windows">Room for each key's bytes at the current depth, so that a level visits a key only once.</param>
/// <param name="cancellation">Looked at for each level.</param>
internal readonly unsafe struct KeyRefiner<TBits>(BatchKeys keys, Vector128<byte>* windows, CancellationToken cancellation)
    where TBits : struct, IBitPicker<TBits>
{
    // Two words hold enough varying bits to fill an entry, even of digits.
    private const int Window = 16;

    // Up to here, comparing whole keys is cheaper than a level.
    private const int SmallGroup = 4;

    /// <summary>Returns the sorted indexes, which overwrite the entries.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public int* Sort(int count, ulong* entries)
    {
        Bounds.AssertInside(entries, (long)count * sizeof(ulong));
        Bounds.AssertInside(windows, (long)count * Window);
        for (var i = 0; i < count; i++)
        {
            entries[i] = (uint)i;
        }

        Sort(entries, count, 0);
        var mask = keys.IndexMask;
        for (var i = 0; i < count; i++)
        {
            ((int*)entries)[i] = (int)(entries[i] & mask);
        }

        return (int*)entries;
    }

    /// <summary>Sorts a group, given in input order, whose keys agree before <paramref name="depth"/> if padded with zeros.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Sort(ulong* entries, int count, int depth)
    {
        while (count > SmallGroup)
        {
            cancellation.ThrowIfCancellationRequested();
            if (SkipSharedPrefix(entries, count, ref depth))
            {
                return;
            }

            var (high, low, shortest) = FindVaryingBits(entries, count, depth);
            if (shortest <= depth)
            {
                var ended = SortEndedFirst(entries, count, depth);
                entries += ended;
                count -= ended;
            }
            else
            {
                depth = Load(entries, count, depth, high, low);
                NumberSort.Sort(new Span<ulong>(entries, count), new Span<ulong>(windows, count));
                entries += SortTiesButLargest(entries, ref count, depth);
            }
        }

        SortByInsertion(entries, count, depth);
    }

    /// <summary>
    /// Moves <paramref name="depth"/> past what all keys share, unless that is too little to repay the
    /// pass. Returns whether they are all equal.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool SkipSharedPrefix(ulong* entries, int count, ref int depth)
    {
        var batch = keys;
        var first = batch.Of(*entries, out var firstLength);
        int from = depth, shared = firstLength, lengths = 0;
        for (var end = entries++ + count; entries < end; entries++)
        {
            batch.Prefetch(entries, from, 64);
            var key = batch.Of(*entries, out var length);
            shared = Bytes.Mismatch(first, key, from, Bytes.Min(shared, length));
            lengths |= length ^ firstLength;
            if (shared < from + (Window / 2) && (lengths | (shared ^ firstLength)) != 0)
            {
                return false;
            }
        }

        depth = shared;
        return lengths == 0 && shared == firstLength;
    }

    /// <summary>Notes the windows at <paramref name="depth"/>, and returns their varying bits and the shortest key's length.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private (ulong High, ulong Low, int Shortest) FindVaryingBits(ulong* entries, int count, int depth)
    {
        var batch = keys;
        Vector128<byte> any = default, all = Vector128<byte>.AllBitsSet;
        var shortest = int.MaxValue;
        var noted = windows;
        for (var end = entries + count; entries < end; entries++)
        {
            batch.Prefetch(entries, depth, Window - 1);
            var window = *noted++ = WindowOf(batch.Of(*entries, out var length), length, depth);
            any |= window;
            all &= window;
            shortest = Bytes.Min(shortest, length);
        }

        return (WordOf(any ^ all, 0), WordOf(any ^ all, 1), shortest);
    }

    /// <summary>The key's bytes from <paramref name="depth"/>, padded with zeros. No key ends more than a window before it.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector128<byte> WindowOf(byte* key, int length, int depth)
    {
        Debug.Assert(depth >= 0 && depth <= length + Window, "The window lies too far past the key for the padding.");
        return Vector128.Load(key + depth) & Vector128.LessThan(
            Vector128<sbyte>.Indices, Vector128.Create((sbyte)Bytes.Min(length - depth, Window))).AsByte();
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static ulong WordOf(Vector128<byte> window, int word) => BinaryPrimitives.ReverseEndianness(window.AsUInt64().GetElement(word));

    /// <summary>Puts the masks' first bits into the entries, and returns the depth up to which entries that tie agree.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int Load(ulong* entries, int count, int depth, ulong highMask, ulong lowMask)
    {
        var batch = keys;
        var room = NumberSort.QuickBits - batch.IndexBits;
        var highKept = KeepHighest(highMask, room);
        var lowKept = KeepHighest(lowMask, room - BitOperations.PopCount(highKept));
        var picker = TBits.For(highKept, lowKept);
        var noted = windows;
        for (var end = entries + count; entries < end; entries++)
        {
            *entries = (picker.Pick(*noted++) << batch.IndexBits) | (*entries & batch.IndexMask);
        }

        var settled = highKept != highMask
            ? BitOperations.LeadingZeroCount(highMask ^ highKept)
            : 64 + BitOperations.LeadingZeroCount(lowMask ^ lowKept);
        return depth + (settled / 8);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static ulong KeepHighest(ulong mask, int bits)
    {
        for (var extra = BitOperations.PopCount(mask) - bits; extra > 0; extra--)
        {
            mask &= mask - 1;
        }

        return mask;
    }

    /// <summary>Leaves the largest group of ties to the caller's loop, which keeps the recursion shallow, and returns its start.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int SortTiesButLargest(ulong* entries, ref int count, int depth)
    {
        var mask = keys.IndexMask;
        int total = count, largestStart = 0, largest = 0;
        for (var i = 1; i < total; i++)
        {
            if ((entries[i] ^ entries[i - 1]) > mask)
            {
                continue;
            }

            var start = i - 1;
            while (++i < total && (entries[i] ^ entries[start]) <= mask)
            {
            }

            var size = i - start;
            if (size > largest)
            {
                (start, size, largestStart, largest) = (largestStart, largest, start, size);
            }

            Sort(entries + start, size, depth);
        }

        count = largest;
        return largestStart;
    }

    /// <summary>
    /// Keys that end by <paramref name="depth"/> differ only in trailing zeros, so their lengths order them. Returns how many do.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int SortEndedFirst(ulong* entries, int count, int depth)
    {
        var batch = keys;
        var ended = 0;
        ulong previous = 0, descents = 0;
        for (var i = 0; i < count; i++)
        {
            batch.Of(entries[i], out var length);
            var entry = ((ulong)Bytes.Min(length, depth + 1) << batch.IndexBits) | (entries[i] & batch.IndexMask);
            ended += length <= depth ? 1 : 0;
            descents |= entry - previous;
            entries[i] = previous = entry;
        }

        if ((long)descents < 0)
        {
            NumberSort.Sort(new Span<ulong>(entries, count));
        }

        return ended;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void SortByInsertion(ulong* entries, int count, int depth)
    {
        var batch = keys;
        for (var i = 1; i < count; i++)
        {
            var entry = entries[i];
            var j = i;
            for (; j > 0 && batch.Compare(entries[j - 1], entry, depth) > 0; j--)
            {
                entries[j] = entries[j - 1];
            }

            entries[j] = entry;
        }
    }
}
