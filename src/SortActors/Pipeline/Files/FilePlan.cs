using HistoSort.Partitioning;
using HistoSort.Pipeline.Seams;
using HistoSort.Records;
using HistoSort.Sorting.Memory;
using HistoSort.Storage.Checkpoints;
using HistoSort.Storage.Input;
using HistoSort.Storage.Output;
using HistoSort.Storage.Stores;

namespace HistoSort.Pipeline.Files;

/// <summary>The driver's side of a job that sorts files, in this process or on a cluster.</summary>
internal sealed class FilePlan : FileSplitSource, ILocalPlan, IClusterPlan
{
    private readonly FileOutput? _output;
    private readonly Sizing _sizing;
    private readonly long _runMemory;
    private readonly bool _readsWhole;
    private readonly int _processors;
    private readonly StreamBlocks _blocks;
    private readonly SplitPlanner _planner;
    private readonly Lock _planning = new();
    private IEnumerator<PlannedSplit>? _splits;
    private SharingProof? _proof;
    private volatile bool _disposed;

    /// <param name="options">The job.</param>
    /// <param name="inputs">Its inputs, which are disposed with this.</param>
    /// <param name="output">Its output; null for a job that only finds quantiles.</param>
    /// <param name="size">Its size and memory.</param>
    /// <param name="exact">No boundary may be guessed.</param>
    public FilePlan(FileSortOptions options, InputSet inputs, FileOutput? output, JobSize size, bool exact)
        : base(options, inputs)
    {
        (_output, _sizing, _processors, TotalSize) = (output, size.Sizing, size.Processors, size.InputBytes);

        // A stream's planner reads one block while another waits for a processor.
        var planner = inputs.Format is IContainerFormat || inputs.Files.Any(file => file.Seekable is null) ? 2L * _sizing.BlockBytes : 0;
        _runMemory = Math.Max(0, size.Memory - (size.Processors * _sizing.WorkerBytes) - planner - (output?.WorkingBytes ?? 0));
        _blocks = new StreamBlocks(
            options.Cluster is null ? null : options.TempDirectories is [var first, ..] ? first : Path.GetTempPath(), options.CompressTemp);

        // A wrong guess starts the job over, which an input that can be read only once does not allow.
        exact |= inputs.Format.GuessesMayFail && inputs.Files.Any(file => file.Source is null);
        var splits = new SplitOptions(_sizing.SplitBytes, exact, IsShared)
        {
            WholeInputs = _readsWhole = size.ReadsWholeInputs,
            WholeObjects = options.Cluster is not null,

            // On a cluster the driver would have to send every block. A checkpoint's splits must not depend on the processors.
            LargestSection = options is { Cluster: null, Checkpoint: null } && size.Processors > 1 && !HasGroups
                ? Math.Max(4 * _sizing.SplitBytes, 3 * size.InputBytes / 4 / size.Processors ?? 0)
                : null,
        };
        _planner = new SplitPlanner(inputs, splits, _sizing.BlockBytes, _blocks);
    }

    public override long? TotalSize { get; }

    public string WorkloadName => FileWorkload.Name;

    public bool NodesHoldData => false;

    public CheckpointPaths? Checkpoint { get; init; }

    public bool HasGuessed => _planner.HasGuessed;

    private bool IsShared => Options.Cluster?.SharedFiles == true;

    private bool HasGroups => Options is { Limit: not null, SplitSize: null };

    public IWorkload CreateWorkload() => new FileWorkload(Description(_ => null), new MemoryBudget(_runMemory), Options.TempDirectories)
    {
        OpenSplit = (split, _) =>
            _readsWhole && split is WholeFile whole ? Inputs.Files[whole.Input].Take(whole.HeaderBytes) : OpenSplit(split.Number),
        Sink = OpenPiece,
        Blocks = _blocks,
        Pool = _processors <= WorkerPool.Turns ? null : new WorkerPool(
            split => split is not ByteRange || Inputs.Files[split.Input].Source!.IsObject, _output?.PiecesMayWait ?? true),
        Saved = Checkpoint is null ? null : new SavedWork(Checkpoint, path => path) { CompressTemp = Options.CompressTemp },
    };

    public void Describe(BinaryWriter description) => Description(SharedSource).Write(description);

    public byte[] Answer(byte[] question) =>
        LazyInitializer.EnsureInitialized(ref _proof, () => new SharingProof([.. Inputs.Files.Select(SharedSource)], _output?.Shared))
            .Answer(question);

    public override PlannedSplit? NextSplit(CancellationToken cancellation)
    {
        using var requests = Requests.CancelWith(cancellation);
        try
        {
            lock (_planning)
            {
                ObjectDisposedException.ThrowIf(_disposed, this);
                _splits ??= Grouped(_planner.Plan(cancellation)).GetEnumerator();
                return _splits.MoveNext() ? _splits.Current : null;
            }
        }
        finally
        {
            StopPlanning();
        }
    }

    public Stream OpenSplit(int number) => _planner[number] is not StreamBlock and var split
        ? FileWorkload.Open(Inputs.Format, Inputs.Files[split.Input].Source!, split)
        : _blocks.Open(number);

    public PieceStream OpenPiece(Piece piece, CancellationToken cancellation) =>
        (_output ?? throw new InvalidOperationException("The job has no output.")).Open(piece, cancellation);

    /// <summary>The error for a broken record, with its file and line.</summary>
    public SortException Explain(BadSplitException bad) => new($"{Place(bad.Split, bad.Place)}: {bad.Message}");

    public override void Dispose()
    {
        _disposed = true;
        _blocks.Dispose();
        StopPlanning();
    }

    protected override string Place(int split, long within)
    {
        (split, within) = HasGroups ? SplitGroup.Locate(within) : (split, within);
        return _planner.Place(split, within);
    }

    private IEnumerable<PlannedSplit> Grouped(IEnumerable<PlannedSplit> splits) =>
        !HasGroups ? splits
        : _readsWhole ? [SplitGroup.OfAll(splits)]
        : SplitGroup.Join(
            splits,
            _sizing.SplitBytes,
            TotalSize is null ? _processors : null,
            Options.Cluster is null ? int.MaxValue : SplitGroup.MostSent);

    /// <summary>The planner may be stuck in a read that nothing can cancel. Then it cleans up itself when that returns.</summary>
    private void StopPlanning()
    {
        if (_disposed && _planning.TryEnter())
        {
            _splits?.Dispose();
            Inputs.Dispose();
            _planning.Exit();
        }
    }

    private FileSource? SharedSource(InputFile file) =>
        file.Source is { SuitsNodes: true } source && (IsShared || source.IsObject)
            ? source with { Path = Store.Resolve(source.Path) }
            : null;

    private JobDescription Description(Func<InputFile, FileSource?> shared) =>
        new(Inputs.Format, Options.Operator, Options.Parts is not null, _sizing, [.. Inputs.Files.Select(shared)], _output?.Shared?.Output)
        {
            Checkpoint = Checkpoint,
            CompressTemp = Options.CompressTemp,

            // A job that only queries its runs takes the table as one.
            Partitions = [.. Inputs.Files.Where(file => file.Partition is not null).Select(file =>
                (Inputs.CellsOf(file), _output is null ? [] : Inputs.Layout?.KeyPrefix(file.Partition!.Number) ?? []))],
            TrialCodec = _output is not null && Options.PartSize is not null ? Options.OutputCodec : null,
        };
}
