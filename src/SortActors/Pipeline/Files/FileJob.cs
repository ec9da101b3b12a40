using HistoSort.Diagnostics;
using HistoSort.Partitioning;
using HistoSort.Storage.Input;

namespace HistoSort.Pipeline.Files;

/// <summary>A job over files from start to end: split, run, partition, exchange, merge, commit. It blocks its thread.</summary>
internal sealed class FileJob(
    FileSortOptions options, Func<Venue> openVenue, IProgress<SortProgress>? progress, CancellationToken cancellation)
{
    public SortReport Sort()
    {
        var trace = JobTrace.Start("file");
        try
        {
            var report = SortOrMerge();
            trace?.End(report, null);
            return report;
        }
        catch (Exception error)
        {
            trace?.End(null, error);
            throw;
        }
    }

    public FileQuantile[] Quantiles(IReadOnlyList<double> at)
    {
        Validate();
        Pipeline.Quantiles.Validate(at);
        return Run(OpenInputs(), hasOutput: false, (job, _) => job.OnActors(engine =>
        {
            var records = Wait(engine.LoadAsync()).Total.Records;
            var ranks = records > 0
                ? Pipeline.Quantiles.Ranks(at, records)
                : throw new SortException("the input has no records, so it has no quantiles");
            var found = Wait(
                engine.SelectAsync(ranks, Pipeline.Quantiles.Tolerance(options.Partitioning.Epsilon, records), options.Partitioning));
            return found.Select((one, i) =>
                new FileQuantile(at[i], one.Rank, job.Inputs.Format.DescribeKey((byte[])one.Record), (byte[])one.Record)).ToArray();
        }));
    }

    private static T Wait<T>(Task<T> task) => task.GetAwaiter().GetResult();

    private InputSet OpenInputs(bool sideBySide = false) =>
        InputSet.Open(options.Inputs, options.Format, options.Unique, mayGrow: options.Cluster is null, sideBySide);

    private SortReport SortOrMerge()
    {
        Validate();
        var merges = options is { Merge: true, Parts: null };
        var inputs = OpenInputs(sideBySide: merges);
        if (merges && SortedMerge.Fits(inputs, JobShape.Cap(options)))
        {
            using (inputs)
            {
                return SortedMerge.Run(options, inputs, progress, cancellation);
            }
        }

        return Run(inputs, hasOutput: true, (job, output) => job.NeedsNoActors ? SortInline(job, output!) : SortOnActors(job, output!));
    }

    private SortReport SortOnActors(FileRun job, FileOutput output) => job.OnActors(engine =>
    {
        var loaded = Wait(engine.LoadAsync());
        var (pieces, partitioning, groups) = output.Pieces(loaded);
        var partition = Wait(engine.PartitionAsync(pieces, partitioning, groups));
        output.Begin(loaded.Total);
        var merged = Wait(engine.MergeAsync(partition));

        // The runs are freed while the output is committed, unless that would let nodes clear away its staging folder.
        if (output.Shared is null)
        {
            engine.Close();
        }

        return Commit(job, output, merged);
    });

    private SortReport SortInline(FileRun job, FileOutput output) =>
        Commit(job, output, [job.Inline(output.Begin)]);

    private SortReport Commit(FileRun job, FileOutput output, MergedPiece[] pieces)
    {
        progress?.Report(new SortProgress(SortPhase.Commit, 0, null));

        // The warning may read an input, which the commit may replace.
        var warning = job.Plan.ConversionErrorWarning();
        if (options is { Cluster: not null, Output: not null })
        {
            foreach (var file in job.Inputs.Files)
            {
                file.Source?.ThrowIfChanged();
            }
        }

        cancellation.ThrowIfCancellationRequested();
        var parts = output.Commit(pieces);
        job.Log.Update(report => report with { Inferred = job.Inputs.Format.Inferred, Warnings = warning is null ? [] : [warning] });
        return job.Log.Finish(parts, PartsOutput.PartitioningOf(options));
    }

    /// <summary>Runs the job with guessed split boundaries, and once more with exact ones if a record then seems broken.</summary>
    private T Run<T>(InputSet inputs, bool hasOutput, Func<FileRun, FileOutput?, T> work, bool exact = false)
    {
        var log = new JobLog();
        FilePlan? plan = null;
        try
        {
            using var venue = openVenue();
            var shape = venue.Shape(options, inputs, mayInline: hasOutput && options.Parts is null or 1);
            using var output = hasOutput ? FileOutput.Create(options, inputs, shape.Processors, shape.Memory) : null;
            plan = new FilePlan(options, inputs, output, shape, exact);
            using var run = new FileRun(inputs, shape, plan, log, venue, progress, cancellation);
            return work(run, output);
        }
        catch (BadSplitException bad) when (plan is { HasGuessed: false })
        {
            throw plan.Explain(bad);
        }
        catch (BadSplitException) when (!exact)
        {
            // The job starts over below, once this try has let go of its output.
        }
        finally
        {
            (plan ?? (IDisposable)inputs).Dispose();
        }

        return Run(OpenInputs(), hasOutput, work, exact: true);
    }

    private void Validate()
    {
        SplitterSearch.Validate(options.Parts ?? 1, options.Partitioning);
        var problem = options switch
        {
            { Parts: > SortJob.MaxParts } => $"{options.Parts} parts are past the limit of {SortJob.MaxParts}; ask for fewer",
            { Parts: not null, Output: null or "" } => "parts need a folder to go in; name one with -o",
            { Parallelism: < 1 } => $"the number of processors must be at least 1, not {options.Parallelism}",
            { SplitSize: < 1 } => $"the split size must be at least 1 byte, not {options.SplitSize}",
            { MemoryLimit: < 0 } => $"the memory limit cannot be negative, as {options.MemoryLimit} is",
            _ => null,
        };
        if (problem is not null)
        {
            throw new SortException(problem);
        }
    }
}
