using System.Buffers;
using System.Collections.Concurrent;
using Akka.Actor;

namespace HistoSort.Tests.Library;

/// <summary>A record whose <see cref="Id"/> is its place in the input, so that comparing outputs checks stability too.</summary>
public sealed record Row(int Id, int Key, string Text)
{
    public static Ordering<Row> ByKey { get; } = Ordering<Row>.By(row => row.Key);

    /// <summary>The same order, hidden from the kernels.</summary>
    public static IComparer<Row> Compared { get; } = Comparer<Row>.Create((a, b) => a.Key.CompareTo(b.Key));

    public static IRecordCodec<Row> Codec { get; } = new RowCodec();

    public static Row[] Random(int count, int keys, int seed = 1, int padding = 0)
    {
        var random = new Random(seed);
        return [.. Enumerable.Range(0, count)
            .Select(id => new Row(id, random.Next(keys) - (keys / 2), new string('x', padding + random.Next(5))))];
    }

    public static Row[] Sorted(IEnumerable<Row> rows) => [.. rows.OrderBy(row => row.Key)];

    private sealed class RowCodec : IRecordCodec<Row>
    {
        public void Write(Row record, IBufferWriter<byte> destination)
        {
            destination.Write([.. BitConverter.GetBytes(record.Id), .. BitConverter.GetBytes(record.Key)]);
            RecordCodec.Text.Write(record.Text, destination);
        }

        public Row Read(ReadOnlySpan<byte> source) =>
            new(BitConverter.ToInt32(source), BitConverter.ToInt32(source[4..]), RecordCodec.Text.Read(source[8..]));
    }
}

/// <summary>The four ways in which a job holds records that are not plain numbers.</summary>
public enum Held
{
    ByKey,
    ByComparer,
    EncodedByKey,
    EncodedByComparer,
}

/// <summary>A quiet system that serializes every message, with so little memory that encoded records spill.</summary>
public sealed class Guest : IDisposable
{
    public const string Config = """
        akka.loglevel = OFF
        akka.stdout-loglevel = OFF
        akka.actor.serialize-messages = on
        histosort { parallelism = 3, memory-limit = 1MiB }
        """;

    public static TimeSpan Patience => TimeSpan.FromSeconds(60);

    public static TheoryData<Held> EveryWay => [.. Enum.GetValues<Held>()];

    public ActorSystem System { get; } = ActorSystem.Create("guest", Config);

    public Sorter Sorter => Sorter.For(System);

    public static SortInput<Row> As(Held held, SortInput<Row> input) => input with
    {
        Order = held is Held.ByKey or Held.EncodedByKey ? Row.ByKey : Row.Compared,
        Codec = held is Held.EncodedByKey or Held.EncodedByComparer ? Row.Codec : null,
    };

    public static async Task UntilAsync(Func<bool> condition)
    {
        using var patience = new CancellationTokenSource(Patience);
        while (!condition())
        {
            await Task.Delay(10, patience.Token);
        }
    }

    public Task<SortedShards<Row>> LoadAsync(Held held, Row[] rows, int splitSize = 100) =>
        Sorter.LoadAsync(As(held, SortInput.From(rows)) with { SplitSize = splitSize });

    public async Task<T[]> SortAsync<T>(SortInput<T> input)
    {
        await using var shards = await Sorter.LoadAsync(input);
        return await shards.ToArrayAsync();
    }

    public void Dispose() => System.Dispose();
}

/// <summary>
/// A sink that keeps what it is given, and holds each part to its contract: in order, once, and nothing after the last chunk.
/// </summary>
internal sealed class Collector<T>
{
    private readonly ConcurrentDictionary<int, List<PartChunk<T>>> _parts = new();

    public Func<PartChunk<T>, CancellationToken, Task> Before { get; set; } = (_, _) => Task.CompletedTask;

    public IEnumerable<PartChunk<T>> Chunks => _parts.OrderBy(part => part.Key).SelectMany(part => part.Value);

    public IEnumerable<T> Records => Chunks.SelectMany(chunk => chunk.Records);

    public async ValueTask TakeAsync(PartChunk<T> chunk, CancellationToken cancellation)
    {
        await Before(chunk, cancellation);
        var earlier = _parts.GetOrAdd(chunk.Part, _ => []);
        Assert.Equal(earlier.Sum(one => one.Records.Count), chunk.Offset);
        Assert.DoesNotContain(earlier, one => one.IsLast);
        earlier.Add(chunk);
    }
}

/// <summary>Something that a test waits for, or makes the code under test wait for.</summary>
internal sealed class Signal
{
    private readonly TaskCompletionSource _set = new(TaskCreationOptions.RunContinuationsAsynchronously);

    /// <summary>Returns whether this call was the first.</summary>
    public bool Set() => _set.TrySetResult();

    public Task WaitAsync(CancellationToken cancellation = default) => _set.Task.WaitAsync(Guest.Patience, cancellation);

    public void Block() => WaitAsync().GetAwaiter().GetResult();
}

/// <summary>The codec of <see cref="Row"/>, which first does what a test tells it to.</summary>
internal sealed class SpyCodec(Action? write = null, Action? read = null) : IRecordCodec<Row>
{
    public void Write(Row record, IBufferWriter<byte> destination)
    {
        write?.Invoke();
        Row.Codec.Write(record, destination);
    }

    public Row Read(ReadOnlySpan<byte> source)
    {
        read?.Invoke();
        return Row.Codec.Read(source);
    }
}
