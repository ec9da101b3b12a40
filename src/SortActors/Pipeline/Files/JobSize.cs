using HistoSort.Platform;
using HistoSort.Records;
using HistoSort.Sorting.Memory;
using HistoSort.Storage.Input;

namespace HistoSort.Pipeline.Files;

/// <summary>How large a file job is and what it gets.</summary>
/// <param name="InputBytes">The records' size, if it can be known ahead.</param>
/// <param name="Memory">The cap of this process.</param>
/// <param name="Processors">The processors, on all nodes together.</param>
/// <param name="Sizing">What each of them takes.</param>
/// <param name="IsInline">It is too small to gain from actors, or a <c>ulimit</c> leaves no room for them.</param>
internal sealed record JobSize(long? InputBytes, long Memory, int Processors, Sizing Sizing, bool IsInline)
{
    /// <summary>More would only wait for each other.</summary>
    private const int MostProcessors = 1024;

    /// <summary>Each input is one split, so that a limit holds a stream's first records once, and not those of every block.</summary>
    public bool ReadsWholeInputs { get; private init; }

    public static JobSize Local(FileSortOptions options, InputSet inputs, bool mayInline)
    {
        var (size, memory) = (inputs.Size(Sizing.PeekBytes), Cap(options));

        // Whoever names the processors or the split size wants them used, on all but a single split.
        var inlineUpTo = options.SplitSize ?? (options.Parallelism > 1 ? 1 << 20 : Sizing.InlineBytes);
        var inline = mayInline && size <= Math.Min(inlineUpTo, Sizing.InlineBytes);
        inline = inline || ProcessLimits.AreTight;
        var whole = size is null && options is { Limit: not null, SplitSize: null };
        inline |= whole;
        var processors = inline
            ? 1
            : Sizing.Processors(Math.Min(options.Parallelism ?? options.MostProcessors, MostProcessors), memory);
        if ((options.Parts > 1 || PartsOutput.CutsByData(options, inputs)) && inputs.Format is IContainerFormat container)
        {
            // Each processor has an encoder open for its part.
            processors = (int)Math.Clamp(memory / 2 / container.WorkingBytes, Math.Min(2, processors), processors);
        }

        var sizing = Sizing.For(memory / processors, processors, size, options.SplitSize, PartsOutput.FewestPieces(options, size));
        sizing = sizing.ForOperator(options.Operator, memory / processors, processors, whole ? long.MaxValue : size, options.SplitSize);
        return new JobSize(size, memory, processors, sizing, inline) { ReadsWholeInputs = whole };
    }

    /// <summary>On a cluster every node gets the sizes that the smallest can afford. <c>-S</c> lowers them further.</summary>
    public static JobSize On(IEnumerable<(int Processors, long Memory)> nodes, FileSortOptions options, InputSet inputs)
    {
        var (processors, share) = (0, long.MaxValue);
        foreach (var node in nodes)
        {
            var count = Math.Min(node.Processors, options.Parallelism ?? int.MaxValue);
            processors += count;
            share = Math.Min(share, Math.Min(node.Memory, options.MemoryLimit ?? long.MaxValue) / count);
        }

        var size = inputs.Size(Sizing.PeekBytes);
        var pieces = Math.Max(PartsOutput.FewestPieces(options, size), Math.Min(options.Parts ?? int.MaxValue, 4 * processors));
        var sizing = Sizing.For(share, processors, size, options.SplitSize, pieces, onCluster: true);
        sizing = sizing.ForOperator(options.Operator, share, processors, size, options.SplitSize);
        return new JobSize(size, Cap(options), processors, sizing, IsInline: false);
    }

    /// <summary>The size with the splits of an earlier start. If that had more memory for each processor, fewer of them fit now.</summary>
    public JobSize With(Sizing saved) => this with
    {
        Sizing = saved,
        Processors = saved == Sizing ? Processors : (int)Math.Clamp(Memory / saved.WorkerBytes, 1, Processors),
    };

    /// <summary>A cap above what the machine has would only trade spilling for being killed.</summary>
    public static long Cap(FileSortOptions options) =>
        options.MemoryLimit is { } limit ? Math.Min(limit, MemoryBudget.DefaultLimit * 7 / 4) : MemoryBudget.DefaultLimit;
}
