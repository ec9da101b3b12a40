using System.IO.Hashing;
using HistoSort.Records.Objects;
using HistoSort.Sorting.Runs;

namespace HistoSort.Storage.Objects;

/// <summary>
/// A spot check that copies of a shard are copies. Each gives some of the splits, so lists that differ, if only in their
/// order, would lose some records and repeat others, and every count would still agree.
/// </summary>
internal static class ShardSketch
{
    private const int Spots = 32;

    /// <summary>It takes keys and sizes, and not the records' bytes, in which a struct's padding may differ.</summary>
    public static ulong Of<T>(IReadOnlyList<T> records, Ordering<T> order, RecordKind<T> kind, IRecordCodec<T> codec)
    {
        var (hash, frames, spots) = (new XxHash3(), new RecordFrames<T>(codec), Math.Min(Spots, records.Count));
        for (var spot = 0; spot < spots; spot++)
        {
            var record = At(spot);
            hash.Append(BitConverter.GetBytes(frames.Encode(record).Length));
            hash.Append(
                kind.Probe(record) is ByteKey key
                    ? key.Bytes
                    : BitConverter.GetBytes(Math.Sign(order.Comparison(record, At((spot + 1) % spots)))));
        }

        return hash.GetCurrentHashAsUInt64();

        T At(int spot) => records[(int)((long)spot * (records.Count - 1) / Math.Max(1, spots - 1))];
    }
}
