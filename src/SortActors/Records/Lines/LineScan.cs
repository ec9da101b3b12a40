using System.Diagnostics;
using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using HistoSort.Sorting.Memory;

namespace HistoSort.Records.Lines;

/// <summary>
/// The vector loops over lines. They read whole vectors, so <see cref="NativeBuffer.Padding"/> readable bytes must
/// follow every span that they are given.
/// </summary>
internal static class LineScan
{
    /// <summary>The room that <see cref="FindEnds"/> needs beyond the ends that it is asked for.</summary>
    public const int Block = 64;

    /// <summary>Lists where the next lines of <paramref name="data"/> end, terminators included.</summary>
    /// <returns>How many it found: at least one, unless no terminator is left.</returns>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static unsafe int FindEnds(ReadOnlySpan<byte> data, int from, byte terminator, Span<int> ends)
    {
        Bounds.AssertPadded(data);
        var wanted = Vector256.Create(terminator);
        fixed (byte* bytes = data)
        fixed (int* first = ends)
        {
            int* next = first, last = first + ends.Length - Block;
            for (nint at = from; at < data.Length && next <= last; at += Block)
            {
                Vector256<byte> low = Vector256.Load(bytes + at), high = Vector256.Load(bytes + at + (Block / 2));
                var found = ByteMask.Of(Vector256.Equals(low, wanted), Vector256.Equals(high, wanted));

                // Whether a block of long lines holds an end cannot be predicted, so the first is stored without a branch.
                var count = (nint)(uint)BitOperations.PopCount(found);
                *next = (int)at + BitOperations.TrailingZeroCount(found) + 1;
                for (nint i = 1; i < count; i++)
                {
                    next[i] = (int)at + BitOperations.TrailingZeroCount(found &= found - 1) + 1;
                }

                next += count;
            }

            // The last block may have found terminators in the padding.
            while (next > first && next[-1] > data.Length)
            {
                next--;
            }

            return (int)(next - first);
        }
    }

    /// <summary>
    /// The end of the last of <paramref name="fields"/> fields (one or more) that begin at <paramref name="at"/>, or of the
    /// line. A field ends at the separator or, if that is negative, at a blank that follows something else.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int FieldEnd(ReadOnlySpan<byte> line, int at, int fields, int separator)
    {
        for (var afterBlank = 1u; at < line.Length; at += 32)
        {
            uint ends;
            if (separator >= 0)
            {
                ends = Matches(line, at, Vector128.Create((byte)separator));
            }
            else
            {
                var blanks = Blanks(Load(line, at)) | (Blanks(Load(line, at + 16)) << 16);
                ends = blanks & ~((blanks << 1) | afterBlank);
                afterBlank = blanks >> 31;
            }

            var count = BitOperations.PopCount(ends);
            if (count >= fields)
            {
                for (; fields > 1; fields--)
                {
                    ends &= ends - 1;
                }

                return Math.Min(line.Length, at + BitOperations.TrailingZeroCount(ends));
            }

            fields -= count;
        }

        return line.Length;
    }

    /// <summary>A bit for each place among a line's first <see cref="Block"/> where a field ends, as for <see cref="FieldEnd"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ulong FirstFieldEnds(ReadOnlySpan<byte> line, int separator)
    {
        Bounds.AssertPadded(line);
        ref var first = ref MemoryMarshal.GetReference(line);
        Vector256<byte> low = Vector256.LoadUnsafe(ref first), high = Vector256.LoadUnsafe(ref first, Block / 2);
        ulong ends;
        if (separator >= 0)
        {
            ends = ByteMask.Matches(low, high, (char)separator);
        }
        else
        {
            var blanks = ByteMask.Of(AreBlank(low), AreBlank(high));
            ends = blanks & ~((blanks << 1) | 1);
        }

        var end = (line.Length < Block ? 1UL : 0UL) << line.Length;
        return (ends & (end - 1)) | end;

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        static Vector256<byte> AreBlank(Vector256<byte> bytes) =>
            Vector256.Equals(bytes, Vector256.Create((byte)' '))
            | Vector256.Equals(bytes, Vector256.Create((byte)'\t'))
            | Vector256.Equals(bytes, Vector256.Create((byte)'\n'));
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int SkipBlanks(ReadOnlySpan<byte> line, int at)
    {
        while ((uint)at < (uint)line.Length && line[at] is (byte)' ' or (byte)'\t' or (byte)'\n')
        {
            at++;
        }

        return at;
    }

    /// <summary>The end of the digits that start at <paramref name="at"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int SkipDigits(ReadOnlySpan<byte> text, int at)
    {
        for (; at < text.Length; at += 16)
        {
            var others = Vector128.GreaterThan(Load(text, at) - Vector128.Create((byte)'0'), Vector128.Create((byte)9));
            if (others != Vector128<byte>.Zero)
            {
                return Math.Min(text.Length, at + BitOperations.TrailingZeroCount(others.ExtractMostSignificantBits()));
            }
        }

        return text.Length;
    }

    /// <summary>
    /// Copies text, in upper case if asked, overwriting up to 15 bytes more. Gives up and returns false at a byte
    /// that a key must escape.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool TryCopy(ReadOnlySpan<byte> text, bool foldCase, Span<byte> key)
    {
        for (var at = 0; at < text.Length; at += 16)
        {
            var bytes = Load(text, at);
            var escapes = Vector128.Equals(bytes | Vector128<byte>.One, Vector128<byte>.One).ExtractMostSignificantBits();
            if (escapes != 0 && at + BitOperations.TrailingZeroCount(escapes) < text.Length)
            {
                return false;
            }

            if (foldCase)
            {
                bytes -= Vector128.LessThan(bytes - Vector128.Create((byte)'a'), Vector128.Create((byte)26)) & Vector128.Create((byte)32);
            }

            bytes.CopyTo(key[at..]);
        }

        return true;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector128<byte> Load(ReadOnlySpan<byte> text, int at)
    {
        Debug.Assert(at >= 0 && at + Vector128<byte>.Count <= text.Length + NativeBuffer.Padding, "A load passes the padding.");
        Bounds.AssertPadded(text);
        return Vector128.LoadUnsafe(ref MemoryMarshal.GetReference(text), (uint)at);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static uint Matches(ReadOnlySpan<byte> text, int at, Vector128<byte> wanted) =>
        Vector128.Equals(Load(text, at), wanted).ExtractMostSignificantBits()
        | (Vector128.Equals(Load(text, at + 16), wanted).ExtractMostSignificantBits() << 16);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static uint Blanks(Vector128<byte> bytes) =>
        (Vector128.Equals(bytes, Vector128.Create((byte)' '))
         | Vector128.Equals(bytes, Vector128.Create((byte)'\t'))
         | Vector128.Equals(bytes, Vector128.Create((byte)'\n'))).ExtractMostSignificantBits();
}
