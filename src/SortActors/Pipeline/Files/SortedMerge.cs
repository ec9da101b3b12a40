using HistoSort.Records;
using HistoSort.Storage.Compression;
using HistoSort.Storage.Input;
using HistoSort.Storage.Output;

namespace HistoSort.Pipeline.Files;

/// <summary><c>-m</c>: inputs that are runs already need only the merge step, which streams in constant memory.</summary>
internal sealed class SortedMerge(bool unique) : IDisposable
{
    private const int ChunkBytes = 256 << 10;

    // What an open input's decoder usually holds. A container's holds a descriptor too.
    private const long GzipBytes = 256 << 10;
    private const long WindowBytes = 4 << 20;
    private const int MostContainers = 100;

    // A cap below this does not stop a few inputs from being merged.
    private const long LeastMemory = 64 << 20;

    private readonly List<RecordReader> _readers = [];
    private byte[] _lastKey = new byte[256];
    private int _lastKeyLength = -1;

    // A binary heap of the readers that have a record, the smallest first.
    private int[] _heap = [];
    private int _live;

    /// <summary>Whether all inputs can be open at once. If not they are sorted, which gives the same bytes.</summary>
    public static bool Fits(InputSet inputs, long memory)
    {
        var containers = inputs.Format is IContainerFormat;
        long decoders = 0;
        foreach (var file in inputs.Files)
        {
            decoders += containers
                ? WindowBytes
                : Codecs.Of(file.Name) switch { Codec.Gzip => GzipBytes, Codec.Zstd => WindowBytes, _ => 0 };
        }

        return decoders <= Math.Max(LeastMemory, memory / 2) && !(containers && inputs.Files.Count > MostContainers);
    }

    public static SortReport Run(
        FileSortOptions options, InputSet inputs, IProgress<SortProgress>? progress, CancellationToken cancellation)
    {
        var log = new JobLog();
        log.Enter(SortPhase.Merge);
        using var file = new OutputFile(options.Output);
        using var merge = new SortedMerge(options.Unique);
        var size = inputs.Size(peekLimit: 0);
        var blockBytes = (int)Math.Clamp(JobShape.Cap(options) / 8 / inputs.Files.Count, 4 << 10, ChunkBytes);
        foreach (var input in inputs.Files)
        {
            merge._readers.Add(new RecordReader(inputs, input, blockBytes, cancellation: cancellation));
        }

        using var output = new EncodedFile(file.Stream, SingleOutput.EncodingOf(options, inputs.Format, JobShape.Cap(options)));
        var written = merge.WriteTo(output, done => progress?.Report(new SortProgress(SortPhase.Merge, done, size)));
        log.Enter(SortPhase.Commit);
        output.Finish();
        file.Commit();
        log.Update(report => report with
        {
            Records = merge._readers.Sum(reader => reader.Number),
            Splits = inputs.Files.Count,
            Inferred = inputs.Format.Inferred,
            Warnings = merge.ConversionErrorWarnings(inputs),
        });
        return log.Finish([written], options.Partitioning);
    }

    public void Dispose() => _readers.ForEach(reader => reader.Dispose());

    private string[] ConversionErrorWarnings(InputSet inputs)
    {
        var input = _readers.FindIndex(reader => reader.ConversionErrors.Count > 0);
        if (input < 0)
        {
            return [];
        }

        var first = _readers[input].ConversionErrors;
        return [first.Warning(
            inputs.Format,
            _readers.Sum(reader => reader.ConversionErrors.Count),
            Places.Name(inputs.Format, inputs.Files[input].Name, first.Place))];
    }

    private PartReport WriteTo(Stream output, Action<long> advanced)
    {
        _heap = [.. Enumerable.Range(0, _readers.Count).Where(input => _readers[input].MoveNext())];
        _live = _heap.Length;
        for (var at = (_live / 2) - 1; at >= 0; at--)
        {
            SiftDown(at);
        }

        var (chunk, filled, records, bytes) = (new byte[ChunkBytes], 0, 0L, 0L);
        while (_live > 0)
        {
            var reader = _readers[_heap[0]];
            if (!unique || IsNewKey(reader.Key))
            {
                var record = reader.Record;
                if (record.Length > chunk.Length - filled)
                {
                    output.Write(chunk, 0, filled);
                    output.Write(record);
                    filled = 0;
                    advanced(bytes);
                }
                else
                {
                    record.CopyTo(chunk.AsSpan(filled));
                    filled += record.Length;
                }

                (records, bytes) = (records + 1, bytes + record.Length);
            }

            if (!reader.MoveNext())
            {
                _heap[0] = _heap[--_live];
            }

            SiftDown(0);
        }

        output.Write(chunk, 0, filled);
        return new PartReport(records, bytes);
    }

    private bool IsNewKey(ReadOnlySpan<byte> key)
    {
        if (key.Length == _lastKeyLength && key.SequenceEqual(_lastKey.AsSpan(0, _lastKeyLength)))
        {
            return false;
        }

        _lastKey = key.Length > _lastKey.Length ? new byte[key.Length + (key.Length / 4)] : _lastKey;
        key.CopyTo(_lastKey);
        _lastKeyLength = key.Length;
        return true;
    }

    private void SiftDown(int at)
    {
        for (int child; (child = (2 * at) + 1) < _live; at = child)
        {
            child += child + 1 < _live && Precedes(_heap[child + 1], _heap[child]) ? 1 : 0;
            if (!Precedes(_heap[child], _heap[at]))
            {
                return;
            }

            (_heap[at], _heap[child]) = (_heap[child], _heap[at]);
        }
    }

    private bool Precedes(int a, int b) =>
        _readers[a].Key.SequenceCompareTo(_readers[b].Key) is var order && order != 0 ? order < 0 : a < b;
}
