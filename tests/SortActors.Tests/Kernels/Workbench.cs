using HistoSort.Sorting.Kernels;
using HistoSort.Sorting.Memory;
using HistoSort.Sorting.Merging;
using HistoSort.Sorting.Operators;
using HistoSort.Sorting.Runs;

namespace HistoSort.Tests.Kernels;

/// <summary>A store and a sorter with the least scratch memory, which dispose of the runs made through them.</summary>
internal sealed class Workbench : IDisposable
{
    private readonly List<Run> _runs = [];
    private readonly ByteRunStore _store;

    public Workbench(KeyShape shape, long budget, string? tempDirectory = null, KeyKernel? kernel = null)
    {
        Memory = new MemoryBudget(budget);
        _store = new ByteRunStore(shape, Memory, [tempDirectory ?? Folder.Path]);
        Sorter = new ByteSorter(_store, ByteSorter.MinScratchBytes, kernel);
    }

    public TempFolder Folder { get; } = new();

    public MemoryBudget Memory { get; }

    public ByteSorter Sorter { get; }

    public WorkContext Context { get; init; } = new();

    public static Slice Whole(Run run) => new(run, default, run.End);

    public Run Build(IEnumerable<Item> items)
    {
        Records.Fill(Sorter.Batch, items);
        _runs.Add(Sorter.Build(new RunId(_runs.Count, 0), Context));
        return _runs[^1];
    }

    public Run Receive(Stream source)
    {
        _runs.Add(Sorter.Receive(default, source, Context));
        return _runs[^1];
    }

    public (MergeResult Result, byte[] Output) Merge(IEnumerable<Slice> slices, bool unique = false)
    {
        var output = new MemoryStream();
        var op = unique ? MergeOperator.Unique : MergeOperator.All;
        return (Sorter.Merge([.. slices], op, keepEnds: true, output, Context), output.ToArray());
    }

    public void Dispose()
    {
        _runs.ForEach(run => run.Dispose());
        Sorter.Dispose();
        _store.Dispose();
        Folder.Dispose();
    }
}
