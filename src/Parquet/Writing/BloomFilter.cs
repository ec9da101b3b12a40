using System.IO.Hashing;
using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using HistoSort.Parquet.Keys;
using HistoSort.Parquet.Metadata;
using HistoSort.Records.Columns;
using ParquetSharp;

namespace HistoSort.Parquet.Writing;

/// <summary>
/// Parquet's split-block Bloom filter: a value's hash picks a block of eight words, and sets one bit in each. It starts large
/// enough for values that all differ, and is then halved for as long as it stays accurate.
/// </summary>
internal sealed class BloomFilter(Leaf leaf, long values)
{
    private const double FalsePositives = 0.01;

    // What that rate takes for each value, and the largest filter that other readers accept.
    private const int BitsPerValue = 11, BlockBits = 256, MaxBlocks = 4 << 20;

    private readonly bool _isFloat = ValueOrders.Of(leaf) == ValueOrder.Float;
    private readonly Vector256<uint>[] _blocks =
        new Vector256<uint>[BitOperations.RoundUpToPowerOf2((uint)Math.Min(1 + (values * BitsPerValue / BlockBits), MaxBlocks))];

    /// <summary>The format defines no hash of a Boolean.</summary>
    public static bool Suits(Leaf leaf) => leaf.Type != PhysicalType.Boolean;

    /// <summary>The leaf that a user names, or all those of a group.</summary>
    public static List<int> FindColumns(string name, IReadOnlyList<Leaf> leaves, string file)
    {
        List<string> paths = [.. leaves.Select(leaf => leaf.Path)];
        var below = Enumerable.Range(0, paths.Count).Where(index => paths[index].StartsWith(name + ".", StringComparison.Ordinal)).ToList();
        var found = below.Count > 0 && !paths.Contains(name) ? below : [ColumnLookup.Find(paths, name, file)];
        return found.Exists(index => Suits(leaves[index]))
            ? found
            : throw new SortException($"{file}: column {Excerpt.Of(name)} is BOOLEAN, which cannot have a Bloom filter; leave it out");
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Add(ReadOnlySpan<byte> value)
    {
        Insert(value);

        // Readers look a number up by its bytes, yet hold the two zeros equal, and often all NaNs too.
        if (_isFloat && Values.Float(value) is var number && (number == 0 || double.IsNaN(number)))
        {
            foreach (var twin in (ReadOnlySpan<double>)(number == 0 ? [0.0, -0.0] : [double.NaN, double.CopySign(double.NaN, 1)]))
            {
                Insert(value.Length switch
                {
                    sizeof(double) => MemoryMarshal.AsBytes([twin]),
                    sizeof(float) => MemoryMarshal.AsBytes([(float)twin]),
                    _ => MemoryMarshal.AsBytes([(Half)twin]),
                });
            }
        }
    }

    /// <summary>The filter as a file holds it, after its header.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public byte[] Finish()
    {
        // With half as many blocks, the hashes of two neighbours pick the same one.
        var blocks = _blocks.AsSpan();
        for (; blocks.Length > 1 && RateIfHalved(blocks) <= FalsePositives; blocks = blocks[..(blocks.Length / 2)])
        {
            for (var i = 0; i < blocks.Length / 2; i++)
            {
                blocks[i] = blocks[2 * i] | blocks[(2 * i) + 1];
            }
        }

        // The algorithm, the hash and the compression are unions that have one member each.
        var bytes = MemoryMarshal.AsBytes(blocks);
        var only = Thrift.Struct((1, Thrift.Struct()));
        return [.. Thrift.Struct((1, Thrift.Of(bytes.Length)), (2, only), (3, only), (4, only)).Bytes.Span, .. bytes];
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static double RateIfHalved(ReadOnlySpan<Vector256<uint>> blocks)
    {
        double sum = 0;
        for (var i = 0; i < blocks.Length; i += 2)
        {
            var (joined, rate) = (blocks[i] | blocks[i + 1], 1.0);
            for (var word = 0; word < Vector256<uint>.Count; word++)
            {
                rate *= BitOperations.PopCount(joined[word]) / 32.0;
            }

            sum += rate;
        }

        return sum / (blocks.Length / 2);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Insert(ReadOnlySpan<byte> value)
    {
        // The salts are the specification's.
        var hash = XxHash64.HashToUInt64(value);
        var salts = Vector256.Create(0x47b6137b, 0x44974d91, 0x8824ad5b, 0xa2b7289d, 0x705495c7, 0x2df1424b, 0x9efc4947, 0x5c6bfb31u);
        var bits = (salts * (uint)hash) >>> 27;
        var words = MemoryMarshal.Cast<Vector256<uint>, uint>(_blocks.AsSpan((int)(((hash >> 32) * (ulong)_blocks.Length) >> 32), 1));
        for (var word = 0; word < words.Length; word++)
        {
            words[word] |= 1u << (int)bits[word];
        }
    }
}
