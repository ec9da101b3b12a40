using Akka.Actor;
using HistoSort.Platform;
using static HistoSort.SortProtocol;

namespace HistoSort.Hosting;

/// <summary>A <see cref="SortedShards{T}"/> behind <see cref="SortProtocol"/>, loaded for as long as the actor lives.</summary>
internal sealed class ShardsActor<T>(Sorter sorter, SortInput<T> input, IProgress<SortProgress>? progress) : UntypedActor
{
    private readonly Lifetime _life = new();
    private Task<SortedShards<T>> _loading = null!;
    private Task _answered = Task.CompletedTask;

    protected override void PreStart() => _loading = sorter.LoadAsync(input, progress, _life.Token);

    protected override void PostStop()
    {
        _life.Dispose();
        _ = _loading.ContinueWith(
            loading => loading.Exception is null && !loading.IsCanceled ? loading.Result.DisposeAsync().AsTask() : null,
            TaskScheduler.Default);
    }

    protected override void OnReceive(object message)
    {
        if (message is Command command)
        {
            _answered = AnswerAsync(_answered, command, Sender, Self);
        }
        else
        {
            Unhandled(message);
        }
    }

    private static async Task<object> RunAsync(SortedShards<T> shards, Command command, CancellationToken cancellation)
    {
        return await (command switch
        {
            GetParts get => Complete(shards.ToPartsAsync(get.Parts, get.Options, cancellation)),
            WriteParts write => Complete(shards.WritePartsAsync(write.Parts, PartSink.ToActor<T>(write.Sink), write.Options, cancellation)),
            DeliverParts deliver => Complete(shards.DeliverPartsAsync(deliver.Parts, deliver.Options, cancellation)),
            GetPartitioner get => Complete(shards.PartitionAsync(get.Parts, get.Options, cancellation)),
            GetQuantiles get => Complete(shards.QuantilesAsync(get.Quantiles, get.Epsilon, cancellation)),
            GetRecord get => Complete(shards.RecordAtAsync(get.Rank, cancellation)),
            GetRank<T> get => Complete(shards.RankOfAsync(get.Record, cancellation)),
            IKeyQuestion get => Complete(get.AskAsync(shards, cancellation)),
            _ => throw new ArgumentException(
                $"The records are of type {typeof(T)}, so ask with GetRank<{typeof(T).Name}>.", nameof(command)),
        }).ConfigureAwait(false);

        async Task<object> Complete<TResult>(Task<TResult> result) => new Completed<TResult>(command, await result.ConfigureAwait(false));
    }

    private async Task AnswerAsync(Task earlier, Command command, IActorRef sender, IActorRef self)
    {
        await earlier.ConfigureAwait(ConfigureAwaitOptions.ForceYielding);
        try
        {
            sender.Tell(await RunAsync(await _loading.ConfigureAwait(false), command, _life.Token).ConfigureAwait(false), self);
        }
        catch (Exception error)
        {
            sender.Tell(new Failed(command, error), self);
        }
    }
}
