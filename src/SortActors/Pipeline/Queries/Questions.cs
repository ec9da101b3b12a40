using HistoSort.Partitioning;
using HistoSort.Platform;
using HistoSort.Sorting.Runs;

namespace HistoSort.Pipeline.Queries;

/// <summary>What the coordinator scatters to every shard. The answer depends only on the runs, not on where they lie.</summary>
internal abstract record Question
{
    private protected enum Kind : byte
    {
        DrawSamples,
        RankProbes,
        FetchRecords,
        CutRuns,
    }

    public abstract void Write(BinaryWriter writer, IKeyOrder keys);

    public static Question Read(BinaryReader reader, IKeyOrder keys) => (Kind)reader.ReadByte() switch
    {
        Kind.DrawSamples => new DrawSamples(reader.ReadInt64(), reader.ReadInt32(), new SamplePlan<Sample>(
            reader.ReadList(() => new OpenInterval<Sample>(reader.ReadBound(keys), reader.ReadBound(keys), reader.ReadDouble())),
            reader.ReadBoolean())),
        Kind.RankProbes => new RankProbes(
            reader.ReadList(() => reader.ReadSample(keys.ReadKey)),
            reader.ReadList(() =>
                new ProbeGroup(reader.Read7BitEncodedInt64(), reader.Read7BitEncodedInt64(), reader.Read7BitEncodedInt()))),
        Kind.FetchRecords => new FetchRecords(reader.ReadList(() => (reader.ReadRunId(), reader.ReadInt32()))),
        Kind.CutRuns => new CutRuns(reader.ReadList(() => reader.ReadBound(keys))),
        var kind => throw new InvalidDataException($"Unknown question {kind}."),
    };
}

/// <summary>The first half of a round: sample inside the open intervals. Each sample's slot is its interval.</summary>
internal sealed record DrawSamples(long Seed, int Round, SamplePlan<Sample> Plan) : Question
{
    public override void Write(BinaryWriter writer, IKeyOrder keys)
    {
        writer.Write((byte)Kind.DrawSamples);
        writer.Write(Seed);
        writer.Write(Round);
        writer.WriteList(Plan.Intervals, interval =>
        {
            writer.Write(interval.Lower, keys);
            writer.Write(interval.Upper, keys);
            writer.Write(interval.Rate);
        });
        writer.Write(Plan.Regular);
    }
}

/// <summary>The next <c>Count</c> probes are known to have ranks from <c>From</c> to <c>To</c>.</summary>
internal readonly record struct ProbeGroup(long From, long To, int Count);

/// <summary>The second half of a round: the local rank of each probe. Probes ascend.</summary>
internal sealed record RankProbes(Sample[] Probes, ProbeGroup[] Groups) : Question
{
    public RankProbes(Sample[] probes)
        : this(probes, [new ProbeGroup(0, long.MaxValue, probes.Length)])
    {
    }

    public override void Write(BinaryWriter writer, IKeyOrder keys)
    {
        writer.Write((byte)Kind.RankProbes);
        writer.WriteList(Probes, probe => writer.Write(probe, keys.WriteKey));
        writer.WriteList(Groups, group =>
        {
            writer.Write7BitEncodedInt64(group.From);
            writer.Write7BitEncodedInt64(group.To);
            writer.Write7BitEncodedInt(group.Count);
        });
    }
}

/// <summary>The whole records at these places, as samples whose slot is the place's index.</summary>
internal sealed record FetchRecords((RunId Run, int Index)[] Places) : Question
{
    public override void Write(BinaryWriter writer, IKeyOrder keys)
    {
        writer.Write((byte)Kind.FetchRecords);
        writer.WriteList(Places, place =>
        {
            writer.Write(place.Run);
            writer.Write(place.Index);
        });
    }
}

/// <summary>Cut every run at the splitters, and keep the cuts for the shuffle. The answer is the cuts' ranks.</summary>
internal sealed record CutRuns(IReadOnlyList<Bound<Sample>> Splitters) : Question
{
    public override void Write(BinaryWriter writer, IKeyOrder keys)
    {
        writer.Write((byte)Kind.CutRuns);
        writer.WriteList(Splitters, splitter => writer.Write(splitter, keys));
    }
}
