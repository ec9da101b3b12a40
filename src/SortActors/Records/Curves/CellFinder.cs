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
    private readonly long[] _trees;
    private readonly Range[] _ranges;

    /// <param name="quantiles">The column's keys, in order.</param>
    /// <param name="grid">Gives the coordinates.</param>
    public CellFinder(byte[][] quantiles, CurveGrid grid)
    {
        List<(int From, int To, int Depth)> groups = [(0, quantiles.Length, 0)];
        var (nodes, trees, ranges) = (new List<Node>(), new List<long>(), new List<Range>());
        while (nodes.Count < groups.Count)
        {
            var (from, to, depth) = groups[nodes.Count];
            var (words, firstRange) = (new List<ulong>(), ranges.Count);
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
            ranges.AddRange(above, above);
            var (upper, leaves) = TreeOf([.. words.Append(ulong.MaxValue).Select(Signed)]);
            nodes.Add(new Node(trees.Count, upper.Length, firstRange));
            trees.AddRange([.. upper, .. leaves]);
        }

        (_nodes, _trees, _ranges) = ([.. nodes], [.. trees], [.. ranges]);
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
        var (nodes, ranges) = (_nodes, _ranges);
        fixed (long* trees = _trees)
        {
            for (var left = 0; !probes.IsEmpty; probes = probes[..left])
            {
                left = 0;
                foreach (ref readonly var probe in probes)
                {
                    var (row, offset, length) = (probe.Row, probe.Offset, probe.Length);
                    ref readonly var node = ref nodes[probe.Node];
                    var word = Bytes.Word(keys + offset, length);
                    var wanted = Vector256.Create(Signed(word));
                    var tree = trees + node.Tree;
                    var at = CountBelow(tree, wanted);
                    while (at < node.Leaves)
                    {
                        at = (at + 1) * Fanout;
                        at += CountBelow(tree + at, wanted);
                    }

                    ref var range = ref ranges[node.Ranges + (2 * (at - node.Leaves)) + (tree[at] == Signed(word) ? 1 : 0)];
                    coordinates[row] = range.Coordinate + (int)(Math.BigMul(word - range.From, range.Slope) >> 64);
                    probes[left] = new Probe(row, offset + Word, length - Word, range.Next);
                    left += (range.Next > 0 ? 1 : 0) & (length > Word ? 1 : 0);
                }
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static unsafe nint CountBelow(long* words, Vector256<long> wanted) => (nint)ulong.PopCount(
        Vector256.LessThan(Vector256.Load(words), wanted).ExtractMostSignificantBits()
        | (Vector256.LessThan(Vector256.Load(words + 4), wanted).ExtractMostSignificantBits() << 4)
        | (Vector256.LessThan(Vector256.Load(words + 8), wanted).ExtractMostSignificantBits() << 8)
        | (Vector256.LessThan(Vector256.Load(words + 12), wanted).ExtractMostSignificantBits() << 12));

    private static long Signed(ulong word) => (long)word ^ long.MinValue;

    private static ulong Slope(int steps, ulong words) => (ulong)UInt128.Min(((UInt128)steps << 64) / words, ulong.MaxValue);

    // The levels above the leaves are full, so the children of the number at i start at (i + 1) * Fanout, as in a heap.
    private static (long[] Upper, long[] Leaves) TreeOf(long[] words)
    {
        long[] leaves = [.. words, .. Enumerable.Repeat(long.MaxValue, -words.Length & (Fanout - 1))];
        if (leaves.Length == Fanout)
        {
            return ([], leaves);
        }

        var (upper, parents) = TreeOf([.. leaves.Chunk(Fanout).Select(chunk => chunk[^1])]);
        return ([.. upper, .. parents, .. Enumerable.Repeat(long.MaxValue, ((upper.Length + 1) * Fanout) - upper.Length - parents.Length)],
            leaves);
    }

    private static ulong WordOf(byte[] key, int depth)
    {
        Span<byte> padded = stackalloc byte[Word];
        key.AsSpan(depth, Math.Min(Word, key.Length - depth)).CopyTo(padded);
        return BinaryPrimitives.ReadUInt64BigEndian(padded);
    }

    /// <summary>The quantiles that agree up to one word.</summary>
    /// <param name="Tree">The start of a search tree of their distinct words. Each number is the greatest below it.</param>
    /// <param name="Leaves">Where the words themselves start within that tree.</param>
    /// <param name="Ranges">The start of its ranges: for each word the keys just below it and those that have it, then the rest.</param>
    private readonly record struct Node(int Tree, int Leaves, int Ranges);

    /// <summary>Keys that are placed alike.</summary>
    /// <param name="Coordinate">Where they start.</param>
    /// <param name="Next">The node that places them instead, by their next word; 0 if there is none.</param>
    /// <param name="From">The word from which the coordinate rises.</param>
    /// <param name="Slope">What it rises by with each word, in units of 2^-64.</param>
    private readonly record struct Range(int Coordinate, int Next = 0, ulong From = 0, ulong Slope = 0);
}
