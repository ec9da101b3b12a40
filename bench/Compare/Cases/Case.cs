using HistoSort.Compare.Measuring;

namespace HistoSort.Compare.Cases;

/// <summary>Commands that are run in turn and compared. The first is ours, and the others' outputs must equal its.</summary>
/// <param name="Name">What <c>--filter</c> matches and the results are stored under.</param>
/// <param name="Title">The work, in Markdown.</param>
/// <param name="Contenders">The commands.</param>
/// <param name="Targets">What their figures should be.</param>
internal sealed record Case(string Name, string Title, IReadOnlyList<Contender> Contenders, IReadOnlyList<Target> Targets)
{
    /// <summary>The memory cap of each of three nodes that run while the case does.</summary>
    public int? NodeMebibytes { get; init; }

    /// <summary>Multiplies <c>--repeat</c>, for a ratio whose target lies within the spread of single runs.</summary>
    public int Repeats { get; init; } = 1;

    /// <summary>It is in the page's table. Other cases appear only if they miss a target.</summary>
    public bool IsHeadline { get; init; }
}

/// <summary>One command of a case.</summary>
/// <param name="Name">Its name in the tables.</param>
/// <param name="Input">The file that it reads, if any.</param>
/// <param name="Command">Its program and arguments.</param>
internal sealed record Contender(string Name, Input? Input, Func<Trial, string[]> Command)
{
    public const string Ours = "HistoSort", Cold = "HistoSort, on cold memory";

    /// <summary>Sums up an output, so that it can be compared with the first contender's.</summary>
    public Func<Trial, string>? Digest { get; init; }

    /// <summary>A command that fails unless the output is right, where there is no peer's to compare it with.</summary>
    public Func<Trial, string[]>? Verify { get; init; }

    /// <summary>Its output is a folder of Parquet, and DuckDB's reads are counted for queries by each of these columns.</summary>
    public string[]? QueriedBy { get; init; }

    /// <summary>Adds figures from what a run has left behind.</summary>
    public Func<Trial, Measure, Measure>? Inspect { get; init; }

    /// <summary>It is repeated by <c>--slow-repeat</c>.</summary>
    public bool IsSlow { get; init; }

    /// <summary>It starts on a machine that has been idle.</summary>
    public bool IsCold { get; init; }

    /// <summary>It prints the wall and CPU seconds of the part of its run that counts.</summary>
    public bool TimesItself { get; init; }

    /// <summary>It runs on the case's nodes, whose CPU time is added to its own.</summary>
    public bool UsesCluster { get; init; }

    /// <summary>It runs on nodes of its own.</summary>
    public OwnCluster? OwnCluster { get; init; }

    /// <summary>It is so short that one measurement is the mean of this many runs.</summary>
    public int Loops { get; init; } = 1;
}

/// <summary>A file from <c>histosort generate</c>.</summary>
internal sealed record Input(long Records, string Extension, params string[] Flags)
{
    public bool Scales { get; init; } = true;

    /// <summary>DuckDB makes it instead, from this query with <c>ROWS</c> for their number. The flags then only name it.</summary>
    public string? Query { get; init; }

    /// <summary>DuckDB copies it from another input instead, with these options of <c>COPY</c>. The flags then only name it.</summary>
    public (Input Source, string Options)? Rewrites { get; init; }
}

/// <summary>What one run of a contender works with.</summary>
/// <param name="BenchFolder">The commands and folders.</param>
/// <param name="Input">The input's path.</param>
/// <param name="Output">Where to write. Nothing is there yet.</param>
/// <param name="Seed">The cluster's contact point, if the case has one.</param>
internal sealed record Trial(BenchFolder BenchFolder, string Input, string Output, string Seed);
