using HistoSort.Clustering;
using HistoSort.Storage.Input;

namespace HistoSort.Pipeline.Files;

/// <summary>A cluster's nodes as the place where a file job's processors run.</summary>
internal sealed class ClusterVenue(ClusterClient client, int? parallelism) : Venue(null)
{
    public static Venue Connect(ClusterOptions options, int? parallelism, CancellationToken cancellation) =>
        new ClusterVenue(ClusterClient.ConnectAsync(options, cancellation).GetAwaiter().GetResult(), parallelism);

    public override Task? Warm() => null;

    public override JobShape Shape(FileSortOptions options, InputSet inputs, bool mayInline) =>
        JobShape.On(client.Nodes.Select(node => (node.Processors, node.MemoryLimit)), options, inputs);

    public override SortJob Start(
        IJobPlan plan, JobShape shape, JobLog log, IProgress<SortProgress>? progress, CancellationToken cancellation)
    {
        var job = new SortJob(
            client.System, plan, client.Settings with { Processors = parallelism ?? 0, Progress = progress }, log, cancellation);
        client.Follow(job);
        return job;
    }

    public override void Dispose()
    {
        client.DisposeAsync().AsTask().GetAwaiter().GetResult();
        base.Dispose();
    }
}
