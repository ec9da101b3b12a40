using HistoSort.Sorting.Memory;

namespace HistoSort.Tests.Kernels;

/// <summary>A record with its encoded key, and the plain reference for what the kernels do with it.</summary>
internal sealed record Item(byte[] Encoded, byte[] Record)
{
    public byte[] Key(KeyShape shape) => shape.IncludesRecord ? [.. Encoded, .. Record[..^shape.Trailer]] : Encoded;
}

/// <summary>Seeded records that are hard on prefixes, padding and lengths.</summary>
internal static class Records
{
    public static readonly Comparer<byte[]> ByteOrder = Comparer<byte[]>.Create((a, b) => a.AsSpan().SequenceCompareTo(b));

    private static readonly byte[][] s_alphabets =
        [[0], [0, 1], [0, 255], [97], "0123456789"u8.ToArray(), [.. Enumerable.Range(0, 256).Select(b => (byte)b)]];

    public static (KeyShape Shape, List<Item> Items) Generate(Random random, int maxCount)
    {
        var kind = random.Next(3);
        var alphabet = s_alphabets[random.Next(s_alphabets.Length)];
        var stemLength = random.GetItems([0, 3, 20, 70, 1400], 1)[0];
        var stems = Enumerable.Range(0, random.Next(1, 6))
            .Select(_ => random.GetItems(alphabet, random.Next(stemLength / 2, stemLength + 1))).ToArray();
        var tail = random.GetItems([1, 3, 9, 40], 1)[0];
        var count = random.Next(random.Next(4) == 0 ? 20 : stemLength > 100 ? maxCount / 10 : maxCount);
        var items = Enumerable.Range(0, count).Select(i => kind switch
        {
            0 => new Item([], [.. Text(), 10]),
            1 => new Item(Text(), BitConverter.GetBytes(i)),
            _ => new Item(random.GetItems(alphabet, Math.Min(tail, 9)), [.. Text(), 10]),
        }).ToList();
        var shape = kind == 1 ? new KeyShape(false) : new KeyShape(true, 1);
        return (shape, random.Next(6) switch
        {
            0 => Sorted(items, shape),
            1 => [.. Sorted(items, shape).AsEnumerable().Reverse()],
            _ => items,
        });

        byte[] Text() => [.. stems[random.Next(stems.Length)], .. random.GetItems(alphabet, random.Next(tail + 1))];
    }

    public static List<Item> Sorted(IEnumerable<Item> items, KeyShape shape) => [.. items.OrderBy(item => item.Key(shape), ByteOrder)];

    public static byte[] Concat(IEnumerable<Item> items)
    {
        var bytes = new MemoryStream();
        foreach (var item in items)
        {
            bytes.Write(item.Record);
        }

        return bytes.ToArray();
    }

    public static void Fill(RecordBatch batch, IEnumerable<Item> items)
    {
        using var unused = new NativeBuffer(0);
        batch.Reset(unused);
        foreach (var item in items)
        {
            item.Encoded.CopyTo(batch.KeySpace(item.Encoded.Length));
            batch.Add(item.Encoded.Length, item.Record);
        }
    }
}
