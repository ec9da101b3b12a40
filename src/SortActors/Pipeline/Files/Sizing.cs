using HistoSort.Sorting.Merging;
using HistoSort.Sorting.Operators;

namespace HistoSort.Pipeline.Files;

/// <summary>How a memory cap is divided among a file job's processors, and the sizes of their work.</summary>
/// <param name="SplitBytes">The size of a split.</param>
/// <param name="BlockBytes">What a processor reads at a time: a whole split, unless the user asked for larger ones.</param>
/// <param name="ScratchBytes">
/// A processor's memory for keys, sorting and merging. It decides where runs end, so all nodes use the same.
/// </param>
internal readonly record struct Sizing(long SplitBytes, int BlockBytes, long ScratchBytes)
{
    /// <summary>Up to here one thread is done about as soon as an actor system has started.</summary>
    public const int InlineBytes = 24 << 20;

    /// <summary>A stream is read this far to see whether it is that small.</summary>
    public const int PeekBytes = 4 << 20;

    /// <summary>A piece of an output that is written in order: small, so that the next can be merged into memory meanwhile.</summary>
    public const int OrderedPieceBytes = 8 << 20;

    /// <summary>
    /// A piece of an output that is written at offsets: small enough to balance the processors, and to fit a node's memory.
    /// </summary>
    public const int PieceBytes = 32 << 20;

    // Runs this small are sorted and laid out within the cache. Larger inputs get larger runs, to keep the merge shallow.
    private const long UsualSplit = 4 << 20;
    private const long SmallestSplit = 512 << 10;
    private const long LargestSplit = 96 << 20;
    private const int UsualRuns = 512;
    private const long SplitsPerProcessor = 4;

    // Every piece is searched for and cut in every run, so many pieces get fewer runs.
    private const int UsualCuts = 64_000;
    private const int FewestRuns = 64;

    // On a cluster each split costs two messages, and a slice costs this many local ones, so it gets fewer, longer runs.
    private const long RemoteSplit = 8 << 20;
    private const int RemoteCutCost = 8;

    // Half of the cap at most goes to the processors, and each takes five splits' worth: one to read, and four to sort it in.
    private const int SplitsInShare = 10;
    private const int SplitsInScratch = 4;

    // The same scratch later buffers a merge of spilled runs. This share of the input lets one pass take them all.
    private const int InputPerScratch = 64;
    private const long MergeScratch = 64 << 20;

    // A cap below what the processors need is passed by no more than this.
    private const long Allowance = 32 << 20;

    // Where splits shrink, a block need only repay its system call, and the scratch holds what is kept of a split.
    private const int CachedBlock = 256 << 10;
    private const long CountingScratch = 128 << 20;
    private const long ScratchPerLimit = 16 << 10;

    public long WorkerBytes => BlockBytes + ScratchBytes;

    /// <summary>The processors that a cap has room for.</summary>
    public static int Processors(int wanted, long memory) =>
        (int)Math.Clamp((memory + Allowance) / (SmallestSplit + ByteSorter.MinScratchBytes), 1, wanted);

    /// <param name="share">The cap over the processors.</param>
    /// <param name="processors">The processors of the whole job.</param>
    /// <param name="inputBytes">The input's size, if it is known.</param>
    /// <param name="splitBytes">The user's split size.</param>
    /// <param name="pieces">The pieces that the parts need.</param>
    /// <param name="onCluster">The processors are on other machines.</param>
    public static Sizing For(long share, int processors, long? inputBytes, long? splitBytes, int pieces, bool onCluster = false)
    {
        var (usual, cuts) = onCluster ? (RemoteSplit, RemoteCutCost * pieces) : (UsualSplit, pieces);
        var largest = Math.Clamp(share / SplitsInShare, SmallestSplit, LargestSplit);
        var runs = Math.Clamp(UsualCuts / Math.Max(1, cuts), FewestRuns, UsualRuns);
        var wanted = inputBytes is { } size
            ? Math.Max(
                size / Math.Max(runs, SplitsPerProcessor * processors),
                Math.Min(usual, size / (processors == 1 ? 1 : SplitsPerProcessor * processors)))
            : 2 * UsualSplit * UsualRuns / Math.Max(runs, UsualRuns / 2);
        var split = splitBytes ?? Math.Clamp(wanted, SmallestSplit, largest);

        // The slack holds the record that crosses a split's end.
        var block = Math.Min(Math.Min(split, inputBytes ?? split), largest);
        block += (block / 16) + 4096;
        var merging = Math.Min(Math.Min(inputBytes / InputPerScratch ?? MergeScratch, MergeScratch), share / 4);
        return new Sizing(split, (int)block, Math.Max(ByteSorter.MinScratchBytes, Math.Max(merging, SplitsInScratch * block)));
    }

    /// <summary>
    /// <c>--limit</c> and <c>--count</c> keep about as much of a small split as of a large one, so they get large splits.
    /// </summary>
    public Sizing ForOperator(MergeOperator op, long share, int processors, long? inputBytes, long? splitBytes)
    {
        if (!op.ShrinksSplits)
        {
            return this;
        }

        // Each split costs a limit K records. The slack keeps a sliver from being left over.
        var splits = processors * (op.Limit is null ? SplitsPerProcessor : 2);
        var split = splitBytes ?? Math.Max(SplitBytes, (inputBytes / splits ?? 0) + SmallestSplit);
        var block = inputBytes is null ? BlockBytes : Math.Min(BlockBytes, CachedBlock);
        var wanted = op.Counts ? CountingScratch : Math.Min(op.Limit ?? 0, ByteSorter.MaxScratchBytes / ScratchPerLimit) * ScratchPerLimit;
        var useful = SplitsInShare * Math.Min(Math.Min(split, inputBytes ?? split), wanted);
        return new Sizing(split, block, Math.Max(ByteSorter.MinScratchBytes, Math.Min(Math.Min(wanted, useful), (share / 2) - block)));
    }
}
