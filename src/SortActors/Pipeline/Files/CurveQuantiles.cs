using HistoSort.Pipeline.Seams;
using HistoSort.Platform;
using HistoSort.Records.Curves;
using HistoSort.Storage.Input;

namespace HistoSort.Pipeline.Files;

/// <summary>
/// Finds the quantiles that a curve's keys need, with a job of its own that sorts only the key columns' values. They are exact, so they
/// depend on nothing but which rows there are. It holds the copies of pipes, so it must outlive the inputs that it returns.
/// </summary>
/// <param name="options">The job that needs them.</param>
/// <param name="cancellation">Stops it.</param>
internal sealed class CurveQuantiles(FileSortOptions options, CancellationToken cancellation) : IJobRunner, IDisposable
{
    private readonly PipeCopies _copies = new(options.TempDirectories, options.CompressTemp);

    /// <summary>The inputs in the curve's order, to be read from their start; as they are if the options name no curve.</summary>
    /// <param name="inputs">Inputs that nothing has been taken from. They are disposed if others are returned.</param>
    /// <param name="jobs">Makes the job; by default it runs on this thread.</param>
    public InputSet Apply(InputSet inputs, Func<FileSortOptions, FileJob>? jobs = null)
    {
        if (options.Format.CurveThrough is not var (curve, columns))
        {
            return inputs;
        }

        using (inputs)
        {
            CurveGrid.Check(curve, columns);

            // An output that will be refused should not cost a pass first.
            FileNames.Check(options, inputs, new JobLog());
            inputs.KeepPipes(_copies, cancellation);
            var values = new ColumnValues(columns);
            var all = options with { Unique = false, Count = false, Limit = null, Parts = null };
            var job = jobs?.Invoke(all) ?? Inline(all with { Parallelism = 1, Cluster = null });
            var key = job.Query(inputs.As(inputs.Format.With(values)), sorted => values.ToKey(
                curve,
                Blocking.Wait(sorted.LoadAsync()).Total.Records,
                ranks => Blocking.Wait(sorted.SelectAsync(ranks, 0, new PartitionOptions())).Select(found => (byte[])found.Record)));
            return inputs.As(inputs.Format.With(key));
        }
    }

    public void Dispose() => _copies.Dispose();

    IExecutor IJobRunner.Start(ILocalPlan plan, int processors, JobLog log, CancellationToken cancellation) =>
        new InlineExecutor(plan, log, cancellation);

    private FileJob Inline(FileSortOptions local) => new(local, this, _ => throw new NotSupportedException(), null, cancellation);
}
