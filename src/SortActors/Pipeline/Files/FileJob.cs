using HistoSort.Diagnostics;
using HistoSort.Partitioning;
using HistoSort.Pipeline.Seams;
using HistoSort.Platform;
using HistoSort.Records.Hive;
using HistoSort.Storage.Checkpoints;
using HistoSort.Storage.Input;
using HistoSort.Storage.Output;
using HistoSort.Storage.Stores;

namespace HistoSort.Pipeline.Files;

/// <summary>Puts a <see cref="SortJob"/> over files together from the options, and runs it. It blocks its thread.</summary>
/// <param name="options">The job.</param>
/// <param name="runner">Runs it in this process, unless it is small enough for the caller's thread.</param>
/// <param name="connect">Reaches the cluster that the options name.</param>
/// <param name="progress">Told how far it has come.</param>
/// <param name="cancellation">Stops it.</param>
internal sealed class FileJob(
    FileSortOptions options,
    IJobRunner runner,
    Func<ClusterOptions, ICluster> connect,
    IProgress<SortProgress>? progress,
    CancellationToken cancellation)
{
    private Checkpoint? _checkpoint;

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
        using var requests = Requests.CancelWith(cancellation);
        Validate();
        Queries.Quantiles.Validate(at);
        Recovery.BeforeReading(options.Inputs, cancellation);
        using var curve = new CurveQuantiles(options with { Output = null }, cancellation);
        var inputs = curve.Apply(OpenInputs(), With);
        return Query(inputs, job =>
        {
            var records = Blocking.Wait(job.LoadAsync()).Total.Records;
            var warnings = inputs.RepeatWarning() is { } repeat ? [repeat, .. job.KeyWarnings()] : job.KeyWarnings();
            inputs.Confirm();
            var ranks = records > 0
                ? Queries.Quantiles.Ranks(at, records)
                : throw new SortException("the input has no records, so it has no quantiles");
            var tolerance = Queries.Quantiles.Tolerance(options.Partitioning.Epsilon, records);
            return Blocking.Wait(job.SelectAsync(ranks, tolerance, options.Partitioning))
                .Select((one, i) => new FileQuantile(at[i], one.Rank, inputs.Format.DescribeKey((byte[])one.Record), (byte[])one.Record)
                {
                    Warnings = warnings,
                })
                .ToArray();
        });
    }

    /// <summary>Puts questions to the runs of these inputs, and disposes them.</summary>
    public T Query<T>(InputSet inputs, Func<SortJob, T> ask) => Run(inputs, target: null, (job, _) => ask(job));

    private FileJob With(FileSortOptions other) => new(other, runner, connect, progress, cancellation);

    private InputSet OpenInputs(bool sideBySide = false, HiveOutput output = default) =>
        InputSet.Open(
            options.Inputs,
            options.Format,
            options.Operator.OnePerKey,
            mayGrow: options.Cluster is null,
            sideBySide,
            options.Decompression,
            options.InputStream,
            output);

    private JobLog StartLog(InputSet inputs, bool hasOutput)
    {
        var log = new JobLog(progress);
        if (hasOutput)
        {
            FileNames.Check(options, inputs, log);
        }

        return log;
    }

    private SortReport SortOrMerge()
    {
        using var requests = Requests.CancelWith(cancellation);
        Validate();
        Recovery.BeforeReading(options.Inputs, cancellation);
        options = FolderOutput.Settle(options);
        using var checkpoint = _checkpoint = Checkpoint.Claim(options, cancellation);
        options = checkpoint?.Options ?? options;
        using var target = new OutputTarget(options, cancellation);
        var merges = options is { Merge: true, Parts: null };
        var inputs = OpenInputs(sideBySide: merges, new HiveOutput(KeepsLayout: options.Parts is not null, options.Output));
        if (!merges || !RecordMerger.Fits(inputs, JobSize.Cap(options)))
        {
            using var curve = new CurveQuantiles(options, cancellation);
            var report = Run(curve.Apply(inputs, With), target, (job, output) => SortInto(output!, job));
            return checkpoint?.Remove(report) ?? report;
        }

        using (inputs)
        {
            var log = StartLog(inputs, hasOutput: true);
            checkpoint?.Forgo(log.Warn);
            using var output = target.ForMerge(inputs, JobSize.Cap(options));
            var plan = new PresortedPlan(options, inputs, output);
            return new SortJob(plan, new InlineExecutor(plan, log, cancellation), log).RunAndDispose(job => SortInto(output, job));
        }
    }

    private SortReport SortInto(FileOutput output, SortJob job) => Blocking.Wait(job.SortAsync(output.PlannedFor(job), cancellation));

    /// <summary>
    /// Runs the job with guessed split boundaries, and once more with exact ones if a record then seems broken. It also starts over
    /// when an input first grows.
    /// </summary>
    private T Run<T>(InputSet inputs, OutputTarget? target, Func<SortJob, FileOutput?, T> work, bool exact = false)
    {
        FilePlan? plan = null;
        var grew = false;
        try
        {
            var log = StartLog(inputs, hasOutput: target is not null);
            inputs.AllowStartOver();
            using var cluster = options.Cluster is null ? null : connect(options.Cluster);
            var size = cluster is null
                ? JobSize.Local(
                    options, inputs, mayInline: (target is not null || inputs.Format.Curve is not null) && options.Parts is null or 1)
                : JobSize.On(cluster.Capacity, options, inputs);
            using var output = target?.ForSort(inputs, size.Processors, size.Memory);
            var layout = new SplitLayout(size.Sizing.SplitBytes, size.Sizing.BlockBytes, size.Sizing.ScratchBytes, exact);
            var saved = _checkpoint?.Start(inputs, ref layout, output?.PartsStaging, log.Warn);
            (size, exact) = (size.With(new Sizing(layout.SplitBytes, layout.BlockBytes, layout.ScratchBytes)), layout.Exact);
            plan = new FilePlan(options, inputs, output, size, exact) { Checkpoint = saved };
            var executor = cluster is not null ? cluster.Start(plan, options.Parallelism ?? 0, log, cancellation)
                : size.IsInline ? new InlineExecutor(plan, log, cancellation)
                : runner.Start(plan, size.Processors, log, cancellation);
            return new SortJob(plan, executor, log).RunAndDispose(job => work(job, output));
        }
        catch (InputGrewException)
        {
            grew = true;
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

        using var again = target is null ? null : new OutputTarget(options, cancellation);
        return Run(grew ? inputs.Reopen() : inputs.As(inputs.Format), again, work, exact: exact || !grew);
    }

    private void Validate()
    {
        SplitterSearch.Validate(options.Parts ?? 1, options.Partitioning);
        options.Inputs.Append(options.Output).Append(options.Checkpoint).ToList().ForEach(Store.ThrowIfOtherScheme);
        var problem = options switch
        {
            { Parts: > SortJob.MaxParts } => $"{options.Parts} parts are past the limit of {SortJob.MaxParts}; ask for fewer",
            { Parts: not null, PartSize: not null } => "--part-size takes the place of --parts; give one of them",
            { PartSize: < 1 } => $"the part size must be at least 1 byte, not {options.PartSize}",
            { PartSize: not null, Limit: not null } => "--limit cannot be cut by --part-size; write one file first",
            { Output: null or "" } and ({ Parts: not null } or { PartSize: not null }) => "parts need a folder to go in; name one with -o",
            { OutputStream: not null, Output: not null } => "a job has one output; set Output or OutputStream, not both",
            { InputStream: not null, Inputs.Count: > 0 } when !options.Inputs.Contains("-") =>
                "InputStream would not be read; list it among the inputs as -, or list none",
            { Parallelism: < 1 } => $"the number of processors must be at least 1, not {options.Parallelism}",
            { SplitSize: < 1 } => $"the split size must be at least 1 byte, not {options.SplitSize}",
            { MemoryLimit: < 0 } => $"the memory limit cannot be negative, as {options.MemoryLimit} is",
            { Merge: true, Format.CurveThrough: not null } =>
                "-m cannot merge along a curve, since each input was ordered by quantiles of its own; leave out -m",
            { Operator.NeedsOnePiece: true, Parts: > 1 } => "--limit with -u or --count cannot be cut into --parts; write one file first",
            { Limit: not null, Parts: > 1, Partitioning.Balance: Balance.Bytes } =>
                "--limit balances its parts by records; leave out --balance bytes",
            _ => null,
        };
        if (problem is not null)
        {
            throw new SortException(problem);
        }
    }
}
