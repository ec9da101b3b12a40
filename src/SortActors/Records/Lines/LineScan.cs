using System.Diagnostics;
using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using HistoSort.Sorting.Memory;

namespace HistoSort.Records.Lines;

/// <summary>
/// The vector loops over lines. They read whole vectors, so <see cref="NativeBuffer.Padding"/> readable bytes must
/// follow every span that they are given. They use 128 bits, which every processor has and ReadyToRun precompiles.
/// </summary>
internal static class LineScan
{
    /// <summary>The room that <see cref="FindEnds"/> needs beyond the ends that it is asked for.</summary>
    public const int Block = 64;

    /// <summary>Lists where the next lines of <paramref name="data"/> end, terminators included.</summary>
    /// <returns>How many it found: at least one, unless no terminator is left.</returns>
    public static int FindEnds(ReadOnlySpan<byte> data, int from, byte terminator, Span<int> ends)
    {
        var wanted = Vector128.Create(terminator);
        var count = 0;
        for (var at = from; at < data.Length && count <= ends.Length - Block; at += Block)
        {
            var found = Matches(data, at, wanted) | ((ulong)Matches(data, at + 32, wanted) << 32);
            if (data.Length - at < Block)
            {
                found &= (1UL << (data.Length - at)) - 1;
            }

            // Whether a block of long lines holds an end cannot be predicted, so the first is stored without a branch.
            ends[count] = at + BitOperations.TrailingZeroCount(found) + 1;
            count += found != 0 ? 1 : 0;
            for (found &= found - 1; found != 0; found &= found - 1)
            {
                ends[count++] = at + BitOperations.TrailingZeroCount(found) + 1;
            }
        }

        return count;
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
