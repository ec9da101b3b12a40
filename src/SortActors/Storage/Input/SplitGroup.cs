namespace HistoSort.Storage.Input;

/// <summary>
/// Splits that follow each other and are read as one, so that a limit keeps its K records once for all of them, however many files, row
/// groups or blocks there are. Groups and their members are numbered apart.
/// </summary>
internal sealed record SplitGroup(int Number, int Input, IEnumerable<ISplit> Members) : ISplit
{
    /// <summary>A group that goes to a node must fit one message.</summary>
    public const int MostSent = 2000;

    // A place in a group is a member's number above the place in that member.
    private const int PlaceBits = 40;

    /// <summary>The place in a group at which a member starts.</summary>
    public static long StartOf(ISplit member) => (long)member.Number << PlaceBits;

    public static (int Member, long Within) Locate(long place) => ((int)(place >> PlaceBits), place & ((1L << PlaceBits) - 1));

    /// <summary>Joins splits into groups of at least <paramref name="size"/>.</summary>
    /// <param name="splits">The members.</param>
    /// <param name="size">The least size of a group.</param>
    /// <param name="processors">Where the input's size was not known, groups grow to one processor's share of what came before.</param>
    /// <param name="mostMembers">Ends a group early.</param>
    public static IEnumerable<PlannedSplit> Join(IEnumerable<PlannedSplit> splits, long size, int? processors, int mostMembers)
    {
        var (members, number, before, joined) = (new List<PlannedSplit>(), 0, 0L, 0L);
        foreach (var split in splits)
        {
            members.Add(split);
            joined += split.Size;
            if (joined >= Math.Max(size, before / processors ?? 0) || members.Count == mostMembers)
            {
                yield return Take();
            }
        }

        if (members.Count > 0)
        {
            yield return Take();
        }

        PlannedSplit Take()
        {
            var group = new SplitGroup(number++, members[0].Split.Input, members.Select(member => member.Split).ToArray());
            var planned = new PlannedSplit(group, joined, Repeatable: members.TrueForAll(member => member.Repeatable));
            (members, before, joined) = ([], before + joined, 0);
            return planned;
        }
    }

    /// <summary>One group of all splits, for a reader on the planner's own thread. Each is planned when the one before is read.</summary>
    public static PlannedSplit OfAll(IEnumerable<PlannedSplit> splits) =>
        new(new SplitGroup(0, 0, splits.Select(planned => planned.Split)), 0, Repeatable: false);

    // A processor must know a command that is repeated, though its members are another array.
    public bool Equals(SplitGroup? other) => Number == other?.Number;

    public override int GetHashCode() => Number;
}
