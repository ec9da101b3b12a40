using HistoSort.Partitioning;
using HistoSort.Pipeline.Seams;
using HistoSort.Records;
using HistoSort.Records.Curves;
using HistoSort.Records.Hive;
using HistoSort.Sorting.Memory;
using HistoSort.Sorting.Merging;
using HistoSort.Sorting.Operators;
using HistoSort.Sorting.Runs;
using HistoSort.Storage.Input;
using HistoSort.Storage.Output;
using HistoSort.Storage.Stores;

namespace HistoSort.Pipeline.Files;

/// <summary>One processor of a file job: parses splits into runs, and merges slices into the output.</summary>
internal sealed class FileWorker(FileWorkload workload, ByteSorter sorter) : IWorker
{
    // The most characters of a key that a manifest or a report shows.
    private const int LongestKeyText = 256;

    // What is parsed at a time for a collector, which copies what it keeps to the sorter's batch.
    private const int ParsedRecords = 4096, ParsedBytes = 256 << 10;

    private readonly MergeOperator _operator = workload.Job.Operator;
    private readonly RecordFormat _format = workload.Job.Format;
    private readonly BlockReader _blocks = new(workload.Job.Format, workload.Job.Sizing.BlockBytes);
    private RecordBatch? _parsed;
    private RunCollector? _collector;
    private Action _buildRun = () => { };
    private Findings _findings = new();
    private (AddedCells? Cells, byte[]? KeyPrefix) _partition;

    public byte[]? Sort(ISplit split, List<Run> runs, WorkContext context)
    {
        using var requests = Requests.CancelWith(context.Cancellation);
        var note = workload.Saved is { } saved
            ? saved.Splits.LoadOrSort(split, sorter.Shape, runs, context, () => SortSplit(split, runs, context))
            : SortSplit(split, runs, context);
        if (context.Resumed?.Count > 0 && workload.Blocks is { } blocks)
        {
            // The planner reads a stream's blocks all the same.
            MembersOf(split).OfType<StreamBlock>().ToList().ForEach(held => blocks.Return(blocks.Take(held.Number)));
        }

        return note;
    }

    public Run Receive(RunId id, Stream source, WorkContext context) => sorter.Receive(id, source, context);

    public MergedPiece Merge(Piece piece, IReadOnlyList<Slice> slices, WorkContext context)
    {
        // A trial stages nothing that could be saved.
        var saved = piece.Output is { StaysOnNodes: true } ? null : workload.Saved?.Parts;
        var parts = saved?.LoadOrMerge(piece, context, () => MergeParts(piece, slices, context)) ?? MergeParts(piece, slices, context);
        return new MergedPiece(
            parts.Sum(part => part.Records), parts.Sum(part => part.Bytes), parts.Sum(part => part.Dropped), PartNote.ToNote(parts));
    }

    public void Dispose()
    {
        _blocks.Dispose();
        _parsed?.Dispose();
        _collector?.Dispose();
        sorter.Dispose();
    }

    private static IEnumerable<ISplit> MembersOf(ISplit split) => (split as SplitGroup)?.Members ?? [split];

    private byte[]? SortSplit(ISplit split, List<Run> runs, WorkContext context)
    {
        _findings = new();
        _buildRun = () =>
        {
            var id = new RunId(split.Number, runs.Count);
            runs.Add(_collector?.Build(id, context) ?? sorter.Build(id, context));
        };
        _collector ??= _format.Curve is ColumnValues values
            ? values.CreateCollector(sorter, () => _buildRun())
            : _operator.CreateCollector(sorter, _format.HasUnequalTies, () => _buildRun());
        _collector?.Start();
        foreach (var member in MembersOf(split))
        {
            _partition = workload.Job.Partitions.ElementAtOrDefault(member.Input);
            var start = split is SplitGroup ? SplitGroup.StartOf(member) : 0;
            if (member is StreamBlock block && workload.Blocks is { } blocks)
            {
                SortInPlace(block, blocks, start, split, context);
            }
            else
            {
                using var records = workload.OpenSplit(member, context.Cancellation);
                SortStream(records, start, split, context);
            }
        }

        _collector?.Flush();
        return _findings.ToNote();
    }

    private PartNote[] MergeParts(Piece piece, IReadOnlyList<Slice> slices, WorkContext context)
    {
        using var merger = sorter.StartMerge(slices, context);
        var offset = _format.Header.Length + (workload.Job.Parts ? 0 : piece.From.Bytes);
        var (op, counts) = (_operator.After(piece.From.Records), _operator.Counts ? _format.Counts() : null);
        var (notes, bytesBefore) = (new List<PartNote>(), piece.From.Bytes);
        foreach (var part in PartGroups.Of(piece))
        {
            using var output = workload.OpenPiece(piece with { Number = part.Number }, context.Cancellation);
            var merged = piece.Groups is { InBytes: true }
                ? merger.WriteAbout(part.To - bytesBefore, output, offset)
                : merger.Write(part.To - part.From, op, keepEnds: workload.Job.Parts, output, offset, counts);
            bytesBefore += merged.Bytes;
            notes.Add(new PartNote(
                merged.Records, merged.Bytes, merged.Dropped, output.Finish(), KeyText(merged.First), KeyText(merged.Last)));
        }

        return [.. notes];
    }

    /// <summary>Sorts a block that the planner read in this process, without copying it.</summary>
    private void SortInPlace(StreamBlock held, StreamBlocks blocks, long start, ISplit split, WorkContext context)
    {
        var block = blocks.Take(held.Number);
        try
        {
            if (_partition.Cells is null)
            {
                SortBlock(block, held.Length, start, split, context);
                return;
            }

            using var rows = block.OpenRead(held.Length);
            SortStream(rows, start, split, context);
        }
        finally
        {
            blocks.Return(block);
        }
    }

    private void SortStream(Stream records, long start, ISplit split, WorkContext context)
    {
        using var rows = ExtendedRows.Of(records, _format, _partition.Cells);
        _blocks.Start(rows);
        try
        {
            while (_blocks.MoveNext(context.Cancellation))
            {
                SortBlock(_blocks.Buffer, _blocks.Length, start + _blocks.PlaceOf(0), split, context);
            }
        }
        catch (BadRecordException bad)
        {
            throw new BadSplitException(bad.Message, split.Number, start + _blocks.PlaceOf(0));
        }
    }

    /// <summary>Makes a run of each batch, or collects it, in a block that lies <paramref name="place"/> lines into its split.</summary>
    private void SortBlock(NativeBuffer block, int length, long place, ISplit split, WorkContext context)
    {
        var data = block.Span[..length];
        var batch = _collector is null ? sorter.Batch : _parsed ??= new RecordBatch(ParsedRecords, ParsedBytes);
        for (int start = 0, parsed; start < length; start += parsed)
        {
            context.Cancellation.ThrowIfCancellationRequested();
            batch.Reset(block);
            try
            {
                parsed = _format.Parse(data[start..], batch);
            }
            catch (BadRecordException bad)
            {
                throw new BadSplitException(bad.Message, split.Number, place + BlockReader.Measure(_format, data[..(start + bad.Offset)]));
            }

            if (_partition.KeyPrefix is [_, ..] prefix)
            {
                batch.PrefixKeys(prefix);
            }

            if (_collector is not null)
            {
                batch.Note(Finding.RecordRead, 0, count: batch.Count);
            }

            _findings.Add(batch, offset => place + BlockReader.Measure(_format, block.Span[..(start + offset)]));
            if (_collector is not null)
            {
                _collector.Add(batch, _format.Shape);
            }
            else if (batch.Count > 0)
            {
                _buildRun();
            }
        }
    }

    private string? KeyText(byte[]? record)
    {
        var text = record is null ? null : _format.DescribeKey(record);
        return text?.Length > LongestKeyText
            ? string.Concat(text.AsSpan(0, LongestKeyText - (char.IsLowSurrogate(text[LongestKeyText]) ? 1 : 0)), "…")
            : text;
    }
}
