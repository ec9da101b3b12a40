using HistoSort.Platform;
using HistoSort.Records;
using HistoSort.Sorting.Memory;
using HistoSort.Sorting.Runs;
using HistoSort.Storage.Input;
using HistoSort.Storage.Output;

namespace HistoSort.Pipeline.Files;

/// <summary>The driver's side of a file job.</summary>
internal sealed class FilePlan : IJobPlan, IDisposable
{
    private readonly FileSortOptions _options;
    private readonly InputSet _inputs;
    private readonly FileOutput? _output;
    private readonly Sizing _sizing;
    private readonly long _runMemory;
    private readonly StreamBlocks _held;
    private readonly SplitPlanner _planner;
    private readonly SortedList<int, ConversionErrors> _conversionErrors = [];
    private readonly Lock _planning = new();
    private IEnumerator<PlannedSplit>? _splits;
    private volatile bool _disposed;

    /// <param name="options">The job.</param>
    /// <param name="inputs">Its inputs, which are disposed with this.</param>
    /// <param name="output">Its output; null for a job that only asks questions.</param>
    /// <param name="shape">Its size and memory.</param>
    /// <param name="exact">No boundary may be guessed.</param>
    public FilePlan(FileSortOptions options, InputSet inputs, FileOutput? output, JobShape shape, bool exact)
    {
        (_options, _inputs, _output, _sizing, TotalSize) = (options, inputs, output, shape.Sizing, shape.InputBytes);
        Keys = new ByteKeyOrder(inputs.Format.Shape);

        // A stream's planner reads one block while another waits for a processor.
        var streams = inputs.Files.Any(file => file.Seekable is null);
        _runMemory = Math.Max(
            0,
            shape.Memory - (shape.Processors * _sizing.WorkerBytes) - (streams ? 2L * _sizing.BlockBytes : 0) - (output?.WorkingBytes
                ?? 0));
        _held = new StreamBlocks(options.Cluster is null ? null : options.TempDirectories is [var first, ..] ? first : Path.GetTempPath());

        // A wrong guess starts the job over, which an input that can be read only once does not allow.
        exact |= inputs.Format.GuessesMayFail && inputs.Files.Any(file => file.Source is null);
        _planner = new SplitPlanner(inputs, new SplitOptions(_sizing.SplitBytes, exact, IsShared), _sizing.BlockBytes, _held);
    }

    public IKeyOrder Keys { get; }

    public long? TotalSize { get; }

    public bool TakesPiecesInAnyOrder => _output?.IsOrdered == false;

    public bool HasGuessed => _planner.HasGuessed;

    private bool IsShared => _options.Cluster?.SharedFiles == true;

    public IWorkload CreateLocal() => new FileWorkload(Description(_ => null), new MemoryBudget(_runMemory), _options.TempDirectories)
    {
        OpenSplit = (split, _) => OpenFile(split),
        Sink = OpenPiece,
        Held = _held,
    };

    public string Describe(BinaryWriter description)
    {
        Description(file => IsShared && file.Source is { } source ? source with { Path = RealPath.Of(source.Path) } : null)
            .Write(description);
        return FileWorkload.Name;
    }

    public PlannedSplit? NextSplit(CancellationToken cancellation)
    {
        try
        {
            lock (_planning)
            {
                ObjectDisposedException.ThrowIf(_disposed, this);
                _splits ??= _planner.Plan(cancellation).GetEnumerator();
                return _splits.MoveNext() ? _splits.Current : null;
            }
        }
        finally
        {
            StopPlanning();
        }
    }

    public void Built(Split split, byte[]? note)
    {
        if (note is not null)
        {
            _conversionErrors[split.Number] = ConversionErrors.From(note);
        }
    }

    public string Name(Split split) => IoError.InputName(_inputs.Files[split.Source].Name);

    public void Serve(Stream connection, CancellationToken cancellation) =>
        DriverLink.Serve(connection, number => OpenFile(_planner[number]) ?? _held.Open(number), OpenPiece, cancellation);

    /// <summary>The error for a broken record, with its file and line.</summary>
    public SortException Explain(BadSplitException bad) => new($"{_planner.Place(bad.Split, bad.Place)}: {bad.Message}");

    /// <summary>The one warning about values that did not fit their column, if there were any.</summary>
    public string? ConversionErrorWarning()
    {
        if (_conversionErrors.Count == 0)
        {
            return null;
        }

        var (count, first) = (_conversionErrors.Values.Sum(conversionErrors => conversionErrors.Count), _conversionErrors.Values[0]);
        return first.Warning(_inputs.Format, count, _planner.Place(_conversionErrors.Keys[0], first.Place));
    }

    public void Dispose()
    {
        _disposed = true;
        _held.Dispose();
        StopPlanning();
    }

    /// <summary>The planner may be stuck in a read that nothing can cancel. Then it cleans up itself when that returns.</summary>
    private void StopPlanning()
    {
        if (_disposed && _planning.TryEnter())
        {
            _splits?.Dispose();
            _inputs.Dispose();
            _planning.Exit();
        }
    }

    private JobDescription Description(Func<InputFile, FileSource?> shared) =>
        new(_inputs.Format, _options.Unique, _options.Parts is not null, _sizing, [.. _inputs.Files.Select(shared)], _output?.Shared);

    private Stream? OpenFile(Split split)
    {
        var file = _inputs.Files[split.Source];
        return (_inputs.Format is IContainerFormat ? file.Source : file.Seekable) is { } source
            ? FileWorkload.Open(_inputs.Format, source, split)
            : null;
    }

    private PieceStream OpenPiece(Piece piece, CancellationToken cancellation) =>
        (_output ?? throw new InvalidOperationException("The job has no output.")).Open(piece, cancellation);
}
