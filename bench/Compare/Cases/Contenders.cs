using HistoSort.Compare.Measuring;
using HistoSort.Compare.Peers;

namespace HistoSort.Compare.Cases;

/// <summary>The commands that cases are made of.</summary>
internal static class Contenders
{
    public const string GnuName = "GNU sort", DuckName = "DuckDB", PolarsName = "Polars", TwiceName = "two sorts of one thread each";
    public const string DiskName = "one copy through the disk";

    public static Contender Sort(Input input, params string[] flags) =>
        new(Contender.Ours, input, trial => [.. SortCommand(trial), .. flags, trial.Input]);

    /// <summary>Another way of ours to the same bytes.</summary>
    public static Contender Variant(string name, Input input, params string[] flags) =>
        Sort(input, flags) with { Name = name, Digest = Digests.Bytes };

    /// <summary>Ours on another input, so that only <c>histosort verify</c> can check it.</summary>
    public static Contender Verified(string name, Input input, params string[] flags) => Sort(input, flags) with
    {
        Name = name,
        Verify = trial => [trial.BenchFolder.HistoSort, "verify", trial.Output, "--against", trial.Input],
    };

    /// <summary>Its checkpoint lies on the disk that the others spill to.</summary>
    public static Contender WithCheckpoint(Input input, params string[] flags) => new(
        Contender.Ours, input, trial => [.. SortCommand(trial), "--checkpoint", trial.BenchFolder.Scratch, .. flags, trial.Input]);

    public static Contender FromPipe(string name, Input input, params string[] flags) =>
        new(name, input, trial => ["sh", "-c", "cat \"$0\" | \"$@\"", trial.Input, .. SortCommand(trial), .. flags])
        {
            Digest = Digests.Bytes,
        };

    /// <summary>Two sorts that share nothing but the machine, which shows how well the machine itself scales.</summary>
    public static Contender Twice(Input input, params string[] flags) => new(TwiceName, input, trial =>
    [
        "sh", "-ec", "mkdir \"$0\"; \"$@\" -o \"$0/a\" & \"$@\" -o \"$0/b\"; wait $!",
        trial.Output, trial.BenchFolder.HistoSort, "sort", .. flags, trial.Input,
    ]);

    public static Contender OnCluster(string name, Input input, params string[] flags) =>
        new(
            name,
            input,
            trial => [.. SortCommand(trial), "--cluster", trial.Seed, "--min-nodes", $"{LocalCluster.Nodes}", .. flags, trial.Input])
        {
            Digest = Digests.Bytes,
            UsesCluster = true,
        };

    public static Contender Gnu(Input input, string memory, params string[] flags) => new(GnuName, input, trial =>
        [
            "sort", $"--parallel={Environment.ProcessorCount}", "-S", memory, "-T", trial.BenchFolder.Scratch, "-o", trial.Output, .. flags,
            trial.Input,
        ])
    {
        Digest = Digests.Bytes,
        IsSlow = true,
    };

    /// <summary>GNU sort, piped into a command.</summary>
    public static Contender GnuInto(string command, Input input, string memory) => new(GnuName, input, trial =>
        [
            "sh", "-c", $"sort --parallel={Environment.ProcessorCount} -S {memory} -T \"$0\" \"$1\" | {command} >\"$2\"",
            trial.BenchFolder.Scratch, trial.Input, trial.Output,
        ])
    {
        Digest = Digests.Bytes,
        IsSlow = true,
    };

    public static Contender Duck(Input input, DuckTable table) =>
        new(DuckName, input, trial => [.. BenchFolder.Self, DuckDb.Verb, table.Sort(trial.Input, trial.Output, trial.BenchFolder.Scratch)])
        {
            Digest = trial => DuckDb.Run(table.Digest(trial.Output)),
            IsSlow = true,
        };

    /// <summary>Its output is checked as DuckDB's is.</summary>
    public static Contender InPolars(Input input, DuckTable table, string by) => Duck(input, table) with
    {
        Name = PolarsName,
        Command = trial => Polars.Sort(trial.BenchFolder.Root, trial.Input, trial.Output, by),
    };

    public static Contender Copy(Input input) => new("`cp`", input, trial => ["cp", "--reflink=never", trial.Input, trial.Output]);

    public static Contender Disk(Input input) =>
        new(DiskName, input, trial => ["dd", $"if={trial.Input}", $"of={trial.Output}", "bs=8M", "conv=fsync"])
        {
            IsSlow = true,
        };

    public static Contender InProcess(string work, string sorter, int count) =>
        new(sorter, null, trial => [.. BenchFolder.Self, InMemory.Verb, work, sorter, $"{trial.BenchFolder.Scaled(count)}"])
        {
            Digest = Digests.Bytes,
            TimesItself = true,
            IsSlow = sorter != Contender.Ours,
        };

    private static string[] SortCommand(Trial trial) =>
        [trial.BenchFolder.HistoSort, "sort", "-T", trial.BenchFolder.Scratch, "-o", trial.Output];
}
