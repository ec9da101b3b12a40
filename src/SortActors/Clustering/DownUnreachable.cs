using Akka.Actor;
using Akka.Cluster;
using Akka.Event;
using HistoSort.Actors.Protocol;
using HistoSort.Platform;

namespace HistoSort.Clustering;

/// <summary>
/// The rule for partitions: every side removes the members that it cannot reach, and goes on. Akka's own resolvers stop all sides but
/// one, which protects shared state. Here a job belongs to its client and members share none.
/// </summary>
internal sealed class DownUnreachable(ActorSystem system, Cluster cluster) : IDowningProvider
{
    public TimeSpan DownRemovalMargin => TimeSpan.Zero;

    public Props DowningActorProps =>
        LocalActors.Props(() => new DowningActor(cluster, system.Settings.Config.GetTimeSpan("histosort.cluster.stable-after")));

    /// <summary>Nothing that it says gets through. An unreachable member whose gossip still arrives has only lost some links.</summary>
    public static bool IsSilent(ClusterEvent.CurrentClusterState state, Member member) =>
        state.Unreachable.Contains(member) && !state.SeenBy.Contains(member.Address);

    private static Member[] Choose(ClusterEvent.CurrentClusterState state)
    {
        // Without this agreement, a member that can send but not receive would spread the removal of healthy ones.
        var unseen = state.Members.Where(member => IsStaying(member) && !state.SeenBy.Contains(member.Address)).ToArray();
        if (unseen.Length > 0)
        {
            return unseen.All(state.Unreachable.Contains) ? unseen : [];
        }

        // A lost link stops Akka.Cluster from removing anyone, and so a member from coming back at its address. Only then must an end go.
        return state.Members.Any(member => member.Status is MemberStatus.Leaving or MemberStatus.Exiting or MemberStatus.Down)
            ? [.. state.Unreachable.Where(IsStaying).Order(Member.AgeOrdering).TakeLast(1)]
            : [];
    }

    private static bool IsStaying(Member member) => member.Status is not (MemberStatus.Exiting or MemberStatus.Down);

    private sealed class DowningActor(Cluster cluster, TimeSpan stableAfter) : UntypedActor, IWithTimers
    {
        private (Member[] Members, long Since) _chosen = ([], 0);

        public ITimerScheduler Timers { get; set; } = null!;

        protected override void PreStart() => Timers.StartPeriodicTimer(nameof(Tick), new Tick(), stableAfter / 3);

        protected override void OnReceive(object message)
        {
            var (state, now) = (cluster.State, Environment.TickCount64);
            var chosen = Choose(state);

            // The two ends of a lost link choose each other, so the older goes first.
            var waits = chosen is [var end] && !IsSilent(state, end) && end.IsOlderThan(cluster.SelfMember) ? 3 : 1;
            if (chosen.Length == 0 || !chosen.SequenceEqual(_chosen.Members))
            {
                _chosen = (chosen, now);
            }
            else if (now >= _chosen.Since + (waits * stableAfter.TotalMilliseconds))
            {
                Context.GetLogger().Info("Downing {0} unreachable members", chosen.Length);
                Array.ForEach(chosen, member => cluster.Down(member.Address));
            }
        }
    }

    private sealed record Tick : ILocalMessage;
}
