using Akka.Actor;
using HistoSort.Actors.Driver;
using HistoSort.Partitioning.Simulation;
using HistoSort.Pipeline;

namespace HistoSort.Tools.Simulation;

/// <summary>Runs an experiment on the engine itself: a <c>ProcessorActor</c> for each part, real keys, and the real coordinator.</summary>
internal static class ActorSimulator
{
    /// <summary>Few enough for thousands of processors in one process.</summary>
    public const long DefaultKeysPerPart = 1 << 10;

    /// <summary>Every processor ranks every sample, all on this machine, so time and memory grow with p².</summary>
    private const int MostParts = 1 << 12;
    private const long MostKeys = 1 << 27;

    /// <exception cref="SortException">The experiment is out of range.</exception>
    public static async Task<Outcome> RunAsync(ActorSystem system, Experiment experiment, CancellationToken cancellation = default)
    {
        experiment.Validate();
        Experiment.Require("with actors, the number of parts", experiment.Parts, MostParts);
        Experiment.Require("with actors and this many parts, keys per part", experiment.KeysPerPart, MostKeys / experiment.Parts);
        var trials = new Trial[experiment.Trials];
        for (var i = 0; i < trials.Length; i++)
        {
            var (layout, options) = experiment.Prepare(i);
            var keys = new KeyShards(layout.Shards, (int)layout.ShardSize, layout.Key);
            trials[i] = await PartitionAsync(system, keys, experiment.Parts, options, cancellation).ConfigureAwait(false);
        }

        return new Outcome(experiment, trials);
    }

    public static async Task<Trial> PartitionAsync(
        ActorSystem system, KeyShards keys, int parts, PartitionOptions options, CancellationToken cancellation = default)
    {
        var log = new JobLog();
        var job = new SortJob(keys, ActorExecutor.Local(system, keys, new JobSettings { Processors = parts }, log, cancellation), log);
        await using (job.ConfigureAwait(false))
        {
            var partition = await job.PartitionAsync(new PieceLayout(parts, options)).ConfigureAwait(false);
            return Trial.Of(job.Log.Finish([], options).Rounds, partition.Splitters, partition.Total.Records);
        }
    }
}
