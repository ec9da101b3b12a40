using System.Buffers.Binary;
using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using HistoSort.Sorting.Kernels;
using HistoSort.Sorting.Memory;

namespace HistoSort.Records.Curves;

/// <summary>A key that is being placed: its row, where its next word lies, the bytes left, and the node that takes that word.</summary>
internal readonly record struct Probe(int Row, int Offset, int Length, int Node = 0);

/// <summary>
/// Places keys among one column's quantiles, a word of eight bytes at a time. Quantiles that share a word have a node of their own for
/// the next, so a shared prefix is read once. No key is a prefix of another, so padding a short one with zeros changes no comparison.
/// </summary>
/// <remarks>
/// Between two quantiles the coordinate rises with the word. Without that, the rows of a cell would tie on the curve, and the merge
/// would take much longer to part them by their keys.
/// </remarks>
internal sealed class CellFinder
{
    private const int Word = sizeof(ulong), Fanout = 16;

    private readonly Node[] _nodes;

    /// <param name="quantiles">The column's keys, in order.</param>
    /// <param name="grid">Gives the coordinates.</param>
    public CellFinder(byte[][] quantiles, CurveGrid grid)
    {
        List<(int From, int To, int Depth)> groups = [(0, quantiles.Length, 0)];
        var nodes = new List<Node>();
        while (nodes.Count < groups.Count)
        {
            var (from, to, depth) = groups[nodes.Count];
            var (words, ranges) = (new List<ulong>(), new List<Range>());
            for (int first = from, end = from; first < to; first = end)
            {
                var word = WordOf(quantiles[first], depth);
                while (++end < to && WordOf(quantiles[end], depth) == word)
                {
                }

                var goesOn = quantiles[first].Length > depth + Word;
                ranges.Add(words is [.., var last]
                    ? new Range(grid.Coordinate(first, 0), 0, last, Slope(grid.Steps, word - last))
                    : new Range(grid.Coordinate(first, 0) + grid.Steps - 1));
                ranges.Add(new Range(grid.Coordinate(first, end - first), goesOn ? groups.Count : 0));
                groups.AddRange(goesOn ? [(first, end, depth + Word)] : []);
                words.Add(word);
            }

            var above = new Range(grid.Coordinate(to, 0));
            nodes.Add(new Node(TreeOf([.. words.Append(ulong.MaxValue).Select(Signed)]), [.. ranges, above, above]));
        }

        _nodes = [.. nodes];
    }

    /// <summary>
    /// Finds the coordinates of many keys, one word of each in turn. No step waits for the one before it or branches on its result,
    /// which makes this several times as fast as one key after another.
    /// </summary>
    /// <param name="keys">The memory that holds them, followed by <see cref="NativeBuffer.Padding"/>.</param>
    /// <param name="probes">The keys. It is overwritten.</param>
    /// <param name="coordinates">The results, by row.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public unsafe void Find(byte* keys, Span<Probe> probes, Span<int> coordinates)
    {
        for (var left = 0; !probes.IsEmpty; probes = probes[..left])
        {
            left = 0;
            foreach (ref readonly var probe in probes)
            {
                var (row, offset, length) = (probe.Row, probe.Offset, probe.Length);
                var (levels, ranges) = _nodes[probe.Node];
                var word = BinaryPrimitives.ReadUInt64BigEndian(new ReadOnlySpan<byte>(keys + offset, Word));
                word &= ulong.MaxValue << (8 * (Word - Bytes.Min(length, Word)));
                var at = 0;
                foreach (var level in levels)
                {
                    at = (at * Fanout) + CountBelow(level.AsSpan(at * Fanout, Fanout), Signed(word));
                }

                ref var range = ref ranges[(2 * at) + (levels[^1][at] == Signed(word) ? 1 : 0)];
                coordinates[row] = range.Coordinate + (int)Math.BigMul(word - range.From, range.Slope, out _);
                probes[left] = new Probe(row, offset + Word, length - Word, range.Next);
                left += (range.Next > 0 ? 1 : 0) & (length > Word ? 1 : 0);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static int CountBelow(ReadOnlySpan<long> words, long word)
    {
        var wanted = Vector256.Create(word);
        return BitOperations.PopCount(
            Vector256.LessThan(Vector256.Create(words), wanted).ExtractMostSignificantBits()
            | (Vector256.LessThan(Vector256.Create(words[4..]), wanted).ExtractMostSignificantBits() << 4)
            | (Vector256.LessThan(Vector256.Create(words[8..]), wanted).ExtractMostSignificantBits() << 8)
            | (Vector256.LessThan(Vector256.Create(words[12..]), wanted).ExtractMostSignificantBits() << 12));
    }

    private static long Signed(ulong word) => (long)word ^ long.MinValue;

    private static ulong Slope(int steps, ulong words) => (ulong)UInt128.Min(((UInt128)steps << 64) / words, ulong.MaxValue);

    private static long[][] TreeOf(long[] words)
    {
        long[] padded = [.. words, .. Enumerable.Repeat(long.MaxValue, -words.Length & (Fanout - 1))];
        return padded.Length == Fanout ? [padded] : [.. TreeOf([.. padded.Chunk(Fanout).Select(chunk => chunk[^1])]), padded];
    }

    private static ulong WordOf(byte[] key, int depth)
    {
        Span<byte> padded = stackalloc byte[Word];
        key.AsSpan(depth, Math.Min(Word, key.Length - depth)).CopyTo(padded);
        return BinaryPrimitives.ReadUInt64BigEndian(padded);
    }

    /// <summary>The quantiles that agree up to one word.</summary>
    /// <param name="Levels">A search tree of their distinct words, from its root down. Each number is the greatest below it.</param>
    /// <param name="Ranges">For each word, the keys just below it and those that have it. The keys above all words come last.</param>
    private readonly record struct Node(long[][] Levels, Range[] Ranges);

    /// <summary>Keys that are placed alike.</summary>
    /// <param name="Coordinate">Where they start.</param>
    /// <param name="Next">The node that places them instead, by their next word; 0 if there is none.</param>
    /// <param name="From">The word from which the coordinate rises.</param>
    /// <param name="Slope">What it rises by with each word, in units of 2^-64.</param>
    private readonly record struct Range(int Coordinate, int Next = 0, ulong From = 0, ulong Slope = 0);
}
