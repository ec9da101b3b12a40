using HistoSort.Partitioning;
using HistoSort.Platform;
using HistoSort.Sorting.Runs;

namespace HistoSort.Pipeline.Queries;

/// <summary>A key made distinct by its place in the input. Equal keys order by run, then by index.</summary>
internal sealed record Sample(object Key, RunId Run, int Index);

/// <summary>A sample, with the index of the interval or place that it was asked for.</summary>
internal readonly record struct Drawn(int Slot, Sample Sample);

/// <summary>What one or more shards say to a question.</summary>
/// <param name="Covered">The records of the shards that spoke. An answer counts only when this is all of them.</param>
/// <param name="Samples">Gathered samples, in no order.</param>
/// <param name="Ranks">Summed ranks.</param>
/// <param name="Whole">The samples hold records in place of keys.</param>
internal sealed record Answer(long Covered, IReadOnlyList<Drawn> Samples, Rank[] Ranks, bool Whole = false)
{
    public void Write(BinaryWriter writer, IKeyOrder keys)
    {
        Action<BinaryWriter, object> writeKey = Whole ? keys.WriteRecord : keys.WriteKey;
        writer.Write(Whole);
        writer.Write(Covered);
        writer.WriteList(Samples, drawn =>
        {
            writer.Write7BitEncodedInt(drawn.Slot);
            writer.Write(drawn.Sample, writeKey);
        });
        writer.WriteList(Ranks, writer.Write);
    }

    public static Answer Read(BinaryReader reader, IKeyOrder keys)
    {
        var whole = reader.ReadBoolean();
        Func<BinaryReader, object> readKey = whole ? keys.ReadRecord : keys.ReadKey;
        return new Answer(
            reader.ReadInt64(),
            reader.ReadList(() => new Drawn(reader.Read7BitEncodedInt(), reader.ReadSample(readKey))),
            reader.ReadList(reader.ReadRank),
            whole);
    }
}

/// <summary>Joins answers to one question as they arrive, so that it holds one histogram however many shards there are.</summary>
internal sealed class AnswerSum
{
    private readonly List<Drawn> _samples = [];
    private Answer? _sum;

    public int Count { get; private set; }

    public Answer Total => _sum ?? throw new InvalidOperationException("There is no answer.");

    public void Add(Answer answer)
    {
        _sum ??= new Answer(0, _samples, new Rank[answer.Ranks.Length], answer.Whole);
        _sum = _sum with { Covered = _sum.Covered + answer.Covered };
        _samples.AddRange(answer.Samples);
        for (var i = 0; i < answer.Ranks.Length; i++)
        {
            _sum.Ranks[i] += answer.Ranks[i];
        }

        Count++;
    }
}
