using Akka.Actor;
using HistoSort.Actors.Driver;
using HistoSort.Records.Lines;
using HistoSort.Sorting.Memory;
using HistoSort.Sorting.Runs;
using HistoSort.Storage.Output;

namespace HistoSort.Pipeline.Files;

/// <summary>
/// A job on a few made-up lines, whose output goes nowhere. It runs while a process's first job sorts its splits, so that
/// the code of the later steps is loaded and compiled then, and not at each step's start with every processor waiting.
/// </summary>
internal sealed class Rehearsal : IJobPlan
{
    private const int Splits = 2;
    private const int Lines = 256;
    private const int Pieces = 4;

    private readonly LineRecords _format = new(new LineFormat(), unique: false, []);
    private int _planned;

    private Rehearsal() => Keys = new ByteKeyOrder(_format.Shape);

    public IKeyOrder Keys { get; }

    public long? TotalSize => Splits;

    /// <summary>Blocks until the job has ended, and returns the lines that it merged.</summary>
    public static long Run(ActorSystem system)
    {
        var job = new SortJob(system, new Rehearsal(), new JobSettings { Processors = 1 });
        try
        {
            var partition = job.PartitionAsync(Pieces, new PartitionOptions()).GetAwaiter().GetResult();
            return job.MergeAsync(partition).GetAwaiter().GetResult().Sum(piece => piece.Records);
        }
        finally
        {
            job.DisposeAsync().AsTask().GetAwaiter().GetResult();
        }
    }

    public IWorkload CreateLocal()
    {
        var job = new JobDescription(_format, Unique: false, Parts: false, Sizing.For(0, 1, 2 * Lines, null, 1), [], null);
        return new FileWorkload(job, new MemoryBudget(long.MaxValue), [])
        {
            OpenSplit = (_, _) => new MemoryStream(Text()),
            Sink = (_, _) => new EncodedFile(Stream.Null, new FileEncoding(_format, default, 1)),
        };
    }

    public string Describe(BinaryWriter description) => throw new NotSupportedException("A rehearsal is local.");

    public PlannedSplit? NextSplit(CancellationToken cancellation) =>
        _planned < Splits ? new PlannedSplit(new Split(_planned++, 0, 0, 0), 1) : null;

    public string Name(Split split) => "the rehearsal";

    private static byte[] Text()
    {
        var text = new byte[2 * Lines];
        for (var i = 0; i < text.Length; i++)
        {
            text[i] = (byte)(i % 2 == 0 ? 'a' + (i % 23) : '\n');
        }

        return text;
    }
}
