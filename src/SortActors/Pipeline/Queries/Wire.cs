using HistoSort.Partitioning;
using HistoSort.Sorting.Runs;

namespace HistoSort.Pipeline.Queries;

/// <summary>The binary form of what payloads and connections carry.</summary>
internal static class Wire
{
    public static void Write(this BinaryWriter writer, Rank rank)
    {
        writer.Write7BitEncodedInt64(rank.Records);
        writer.Write7BitEncodedInt64(rank.Bytes);
    }

    public static Rank ReadRank(this BinaryReader reader) => new(reader.Read7BitEncodedInt64(), reader.Read7BitEncodedInt64());

    public static void Write(this BinaryWriter writer, RunId run)
    {
        writer.Write7BitEncodedInt(run.Split);
        writer.Write7BitEncodedInt(run.Sequence);
    }

    public static RunId ReadRunId(this BinaryReader reader) => new(reader.Read7BitEncodedInt(), reader.Read7BitEncodedInt());

    public static void Write(this BinaryWriter writer, Sample sample, Action<BinaryWriter, object> writeKey)
    {
        writeKey(writer, sample.Key);
        writer.Write(sample.Run);
        writer.Write7BitEncodedInt(sample.Index);
    }

    public static Sample ReadSample(this BinaryReader reader, Func<BinaryReader, object> readKey) =>
        new(readKey(reader), reader.ReadRunId(), reader.Read7BitEncodedInt());

    public static void Write(this BinaryWriter writer, Bound<Sample> bound, IKeyOrder keys)
    {
        writer.Write(bound.Rank);
        writer.Write(bound.HasKey);
        if (bound.Key is { } sample)
        {
            writer.Write(sample, keys.WriteKey);
        }
    }

    public static Bound<Sample> ReadBound(this BinaryReader reader, IKeyOrder keys)
    {
        var rank = reader.ReadRank();
        return reader.ReadBoolean() ? new(true, reader.ReadSample(keys.ReadKey), rank) : new(false, null, rank);
    }
}
