using BenchmarkDotNet.Attributes;
using HistoSort.Records;
using HistoSort.Records.Lines;
using HistoSort.Sorting.Kernels;
using HistoSort.Sorting.Memory;
using HistoSort.Sorting.Merging;
using HistoSort.Sorting.Operators;
using HistoSort.Sorting.Runs;
using HistoSort.Tools.Generation;

namespace HistoSort.Bench;

/// <summary>The time for each line in each step of a sort in memory, on one thread.</summary>
[MemoryDiagnoser]
public class RunBenchmarks : IDisposable
{
    private const int RunCount = 64;
    private const int RunLength = 40_000;
    private const int Probes = 1000;

    private readonly List<Slice> _slices = [];
    private readonly KeySorter _keys = new();
    private readonly NativeBuffer _split = new(0);
    private readonly WorkContext _context = new();
    private RecordFormat _format = null!;
    private ByteRunStore _store = null!;
    private ByteSorter _builder = null!;
    private ByteSorter _merger = null!;
    private object[] _probes = [];

    [Params("Text", "Urls", "Bed", "Digits")]
    public string Shape { get; set; } = "Text";

    [Params("Uniform", "FewDistinct")]
    public string Keys { get; set; } = "Uniform";

    [GlobalSetup]
    public void Setup()
    {
        var options = new GenerateOptions(RunLength)
        {
            Shape = Enum.Parse<LineShape>(Shape),
            Distribution = Enum.Parse<Distribution>(Keys),
        };
        _format = new LineRecords(new LineFormat { Keys = options.Shape == LineShape.Bed ? ["1,1", "2,2n"] : [] }, unique: false, []);
        _store = new ByteRunStore(_format.Shape, new MemoryBudget(MemoryBudget.DefaultLimit), []);
        (_builder, _merger) = (new ByteSorter(_store, 16 << 20), new ByteSorter(_store, 16 << 20));
        for (var split = 0; split < RunCount; split++)
        {
            var lines = new MemoryStream();
            Generator.Write(options with { Seed = split }, lines, CancellationToken.None);
            _split.Grow((int)lines.Length);
            lines.ToArray().CopyTo(_split.Span);
            _builder.Batch.Reset(_split);
            _format.Parse(_split.Span[..(int)lines.Length], _builder.Batch);
            var run = _builder.Build(new RunId(split, 0), _context);
            _slices.Add(new Slice(run, default, run.End));
        }

        using var reader = _slices[0].Run.OpenReader();
        _probes = [.. Enumerable.Range(0, Probes).Select(i => reader.KeyAt(i * (RunLength / Probes)))];
    }

    [Benchmark(OperationsPerInvoke = RunLength)]
    public int SortKeys() => _keys.Sort(_builder.Batch, _format.Shape)[0];

    [Benchmark(OperationsPerInvoke = RunLength)]
    public void SortAndLayOut() => _builder.Build(default, _context).Dispose();

    [Benchmark(OperationsPerInvoke = RunCount * RunLength)]
    public long Merge() => _merger.Merge(_slices, MergeOperator.All, keepEnds: false, Stream.Null, _context).Records;

    /// <summary>The time for each probe in each run.</summary>
    [Benchmark(OperationsPerInvoke = RunCount * Probes)]
    public void Rank()
    {
        foreach (var (run, from, to) in _slices)
        {
            using var reader = run.OpenReader();
            var cut = from;
            foreach (var probe in _probes)
            {
                cut = reader.Seek(probe, afterEqual: false, cut, to);
            }
        }
    }

    [GlobalCleanup]
    public void Dispose()
    {
        _slices.ForEach(slice => slice.Run.Dispose());
        _builder.Dispose();
        _merger.Dispose();
        _store.Dispose();
        _keys.Dispose();
        _split.Dispose();
        GC.SuppressFinalize(this);
    }
}
