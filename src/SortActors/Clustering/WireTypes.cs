using Akka.Actor;
using HistoSort.Actors.Protocol;
using HistoSort.Actors.Worker;
using HistoSort.Partitioning;
using HistoSort.Pipeline;
using HistoSort.Pipeline.Seams;
using HistoSort.Pipeline.Steps;
using HistoSort.Shuffle;
using HistoSort.Sorting.Runs;
using HistoSort.Storage.Input;
using HistoSort.Storage.Objects;

namespace HistoSort.Clustering;

/// <summary>The allow-list. A type travels as its place in the list, and no name from the wire can load another.</summary>
internal static class WireTypes
{
    public static WireType[] Messages { get; } =
    [
        typeof(OpenJob), typeof(KeepJob), typeof(CloseJob), typeof(JobClosed), typeof(HostStatus), typeof(HostFailed),
        typeof(SortSplit), typeof(SplitSorted), typeof(MergePiece), typeof(PieceMerged), typeof(WorkFailed), typeof(WorkInterrupted),
        typeof(CancelTask), typeof(TaskCancelled),
        typeof(ReleaseScratch), typeof(AskShards), typeof(ShardsAnswered), typeof(ListJobs), typeof(JobsListed),
        typeof(ShardNews), typeof(AskKnownShards), typeof(KnownShardsPage),
        typeof(AskView), typeof(ClusterView), typeof(CheckMember), typeof(Invite), typeof(RefuseVersion),
        typeof(CancelJob), typeof(CancelAnswered),
    ];

    /// <summary>The messages and what they hold, beside Hyperion's own numbers, strings and byte arrays.</summary>
    public static WireType[] All { get; } =
    [
        .. Messages,
        typeof(InlinePayload), typeof(HeldPayload), typeof(Endpoint), typeof(ByteRange), typeof(FileSection), typeof(WholeFile),
        typeof(StreamBlock), typeof(ListRange), typeof(WholeShard), typeof(CopyCheck), typeof(SplitResult), typeof(PieceResult),
        typeof(SplitGroup), typeof(ISplit[]), typeof(OutputId),
        typeof(Piece), typeof(PartGroups), typeof(MergedPiece),
        typeof(Rank), typeof(HostState), typeof(HostedJobInfo), typeof(HostedJobInfo[]), typeof(MemberState), typeof(MemberInfo),
        typeof(MemberInfo[]), typeof(MergeProgress), typeof(TimeSpan), typeof(IActorRef), typeof(IActorRef[]),
        typeof(JobStatus), typeof(JobProgress), typeof(JobOutcome), typeof(SortPhase), typeof(Resumption),
    ];
}
