using HistoSort.Compare.Measuring;
using HistoSort.Compare.Peers;
using static HistoSort.Compare.Cases.Contender;
using static HistoSort.Compare.Cases.Contenders;
using static HistoSort.Compare.Cases.Target;

namespace HistoSort.Compare.Cases;

/// <summary>Every case, with its targets, in the order of the page.</summary>
internal static class Catalog
{
    private const int Million = 1_000_000, CloseCall = 5;
    private const string Roomy =
        "8G", Uniform = "uniform data", OneProcess = "one process", Shared = "`--shared-files`", Streamed = "streamed";

    private static readonly Input s_gigabyte = Lines(10 * Million);
    private static readonly Input s_tiny = Lines(1000) with { Scales = false };
    private static readonly string[] s_distributions = ["sorted", "reversed", "all-equal", "few-distinct", "zipf", "almost-sorted"];

    public static IReadOnlyList<Case> All { get; } =
    [
        .. Text(), .. DropIn(), .. Pipelines(), .. Tables(), .. Compression.All(), .. Curves.All(), .. Shapes(), .. Objects(), .. Scaling(),
        .. Cluster(),
    ];

    private static Input Lines(long records, params string[] flags) => new(records, ".txt", flags);

    private static Case AgainstGnu(string name, string title, Input input, double times, params string[] flags) =>
        new(name, title, [Sort(input, flags), Gnu(input, Roomy, flags), Copy(input)], [Beats(GnuName, times)]);

    private static Case And(this Case test, Contender contender, Target target) =>
        test with { Contenders = [.. test.Contenders, contender], Targets = [.. test.Targets, target] };

    private static Case Headline(this Case test) => test with { IsHeadline = true };

    /// <summary>A headline that is also measured as it is met in use, on a machine that has been idle.</summary>
    private static Case AlsoCold(this Case test) => test.Headline() with
    {
        Contenders = [.. test.Contenders, test.Contenders[0] with { Name = Cold, IsCold = true, Digest = Digests.Bytes }],
    };

    private static IEnumerable<Case> Text()
    {
        var bed = Lines(10 * Million, "--shape", "bed");
        var random = AgainstGnu("random", "10M random 100-byte lines (1 GB)", s_gigabyte, 14)
            .And(Duck(s_gigabyte, DuckTable.Lines), Beats(DuckName, 3));
        yield return random.AlsoCold() with
        {
            // The output's pages alone, which no sort can do without.
            Contenders = [.. random.AlsoCold().Contenders, Copy(s_gigabyte) with { Name = "`cp`, on cold memory", IsCold = true }],
            Targets = [.. random.Targets, TimeWithin(Cold, Ours, 1.4) with { Label = "time on cold memory over that on warm" }],
        };
        yield return AgainstGnu("urls", "10M URLs with shared prefixes", Lines(10 * Million, "--shape", "urls"), 12).AlsoCold();
        yield return AgainstGnu("bed", "10M BED-like lines, `-k1,1 -k2,2n`", bed, 24, "-k1,1", "-k2,2n")
            .And(Duck(bed, DuckTable.Bed), Beats(DuckName, 4)).AlsoCold();

        const string Pipe = "from a pipe";
        yield return new Case(
            "spilled",
            "1 GB at `-S 256M`",
            [Sort(s_gigabyte, "-S", "256M"), FromPipe(Pipe, s_gigabyte, "-S", "256M"), Gnu(s_gigabyte, "256M"), Copy(s_gigabyte)],
            [Beats(GnuName, 9), Peak(Ours, 256, 150), Peak(Pipe, 256, 150)]).AlsoCold();

        const string Plain = "no checkpoint";
        static Case Checkpointed(string name, string title, params string[] flags) =>
            new(name, title, [WithCheckpoint(s_gigabyte, flags), Variant(Plain, s_gigabyte, flags)], [TimeWithin(Ours, Plain, 1.15)])
            {
                Repeats = CloseCall,
            };
        yield return Checkpointed("checkpoint", "`--checkpoint` on 1 GB at `-S 256M`", "-S", "256M");
        yield return Checkpointed("checkpoint-parts", "The same into 64 parts", "-S", "256M", "--parts", "64");
    }

    private static IEnumerable<Case> DropIn()
    {
        const string English = "en_US.UTF-8";
        static Case InLocale(string name, string title, Input input, params string[] flags) => new(
            $"locale-{name}",
            $"{title}, in `{English}`",
            [Sort(input, ["--locale", English, .. flags]), Gnu(input, Roomy, flags).In(English)],
            [Beats(GnuName, 2)]);
        static Case Check(string name, string title, Input input, string locale, params string[] flags) => new(
            name,
            title,
            [
                new(Ours, input, trial => [trial.BenchFolder.HistoSort, "sort", "-c", "--locale", locale, .. flags, trial.Input]),
                new Contender(GnuName, input, trial => ["sort", "-c", .. flags, trial.Input]).In(locale),
            ],
            [Beats(GnuName, 1)]);

        yield return InLocale("urls", "2M URLs", Lines(2 * Million, "--shape", "urls")).Headline();
        yield return InLocale("random", "2M random 100-byte lines", Lines(2 * Million));
        yield return InLocale("bed", "2M BED-like lines, `-k1,1 -k2,2n`", Lines(2 * Million, "--shape", "bed"), "-k1,1", "-k2,2n");
        yield return Check("check", "`-c` on 1 GB", Lines(10 * Million, "--distribution", "sorted"), "C");
        yield return Check(
            "check-bed",
            "`-c -k1,1 -k2,2n` on 10M lines",
            Lines(10 * Million, "--shape", "bed", "--distribution", "sorted"),
            "C",
            "-k1,1",
            "-k2,2n");
    }

    private static IEnumerable<Case> Pipelines()
    {
        var zipf = Lines(10 * Million, "--distribution", "zipf");
        yield return new Case(
            "count",
            "`--count` on 10M Zipf lines, against `sort` into `uniq -c`",
            [Sort(zipf, "--count"), GnuInto("uniq -c", zipf, Roomy)],
            [Beats(GnuName, 20)]).Headline();
        yield return new Case(
            "limit",
            "`--limit 100` on 1 GB, against `sort` into `head`",
            [Sort(s_gigabyte, "--limit", "100"), GnuInto("head -n 100", s_gigabyte, Roomy)],
            [Beats(GnuName, 40)]).Headline();

        // A case has one input, so it is named four times. GNU sort merges fastest in small buffers, such as its default ones.
        var sorted = Lines(2_500_000, "--distribution", "sorted");
        static Contender FourTimes(Contender one) =>
            one with { Command = trial => [.. one.Command(trial), trial.Input, trial.Input, trial.Input] };
        yield return new(
            "merge",
            "`-m` of four times 250 MB",
            [FourTimes(Sort(sorted, "-m")), FourTimes(Gnu(sorted, "1M", "-m"))],
            [Beats(GnuName, 1)]);
    }

    private static Contender In(this Contender peer, string locale) =>
        peer with { Command = trial => ["env", $"LC_ALL={locale}", .. peer.Command(trial)] };

    private static IEnumerable<Case> Tables()
    {
        const string Capped = "at `-S 256M`";
        string[] by = ["--by", "city,amount:desc"];
        foreach (var (name, title, table, times, extra) in new[]
        {
            ("csv", "CSV", DuckTable.Csv, 10, 150),
            ("jsonl", "JSON Lines", DuckTable.JsonLines, 6, 150),
            ("parquet", "Parquet", DuckTable.Parquet, 3.5, 350),
        })
        {
            var input = new Input(10 * Million, "." + name);
            yield return new Case(
                name,
                $"10M {title} rows by a text and a number",
                [Sort(input, by), Variant(Capped, input, [.. by, "-S", "256M"]), Duck(input, table), InPolars(input, table, by[1])],
                [Beats(DuckName, times), Beats(PolarsName, 1), Peak(Capped, 256, extra)]).AlsoCold();
        }

        var parquet = new Input(10 * Million, ".parquet");
        var byAmount = DuckTable.Parquet with { Order = "amount" };
        yield return new Case(
            "parquet-number",
            "10M Parquet rows by one number",
            [Sort(parquet, "--by", "amount"), Duck(parquet, byAmount), InPolars(parquet, byAmount, "amount")],
            [Beats(DuckName, 2), Beats(PolarsName, 1)]).Headline();

        var oneGroup = new Input(10 * Million, ".parquet", "one-group") { Rewrites = (parquet, $"row_group_size {20 * Million}") };
        yield return new Case(
            "parquet-one-group",
            "10M Parquet rows in one row group, by a text and a number",
            [Sort(oneGroup, by), Duck(oneGroup, DuckTable.Parquet)],
            [Beats(DuckName, 3)]).Headline();
    }

    private static IEnumerable<Case> Shapes()
    {
        var uniform = Lines(Million);
        foreach (var distribution in s_distributions)
        {
            var input = Lines(Million, "--distribution", distribution);
            var presorted = distribution is "sorted" or "reversed" or "almost-sorted";
            var test = AgainstGnu($"shape-{distribution}", $"100 MB, {distribution}", input, presorted ? 3 : 1)
                .And(Verified(Uniform, uniform), TimeWithin(Ours, Uniform, 1.5));
            yield return test with { IsHeadline = presorted };
        }

        yield return AgainstGnu("shape-digits", "100 MB of one-digit lines", Lines(50 * Million, "--shape", "digits"), 1);
        yield return AgainstGnu("shape-long", "100 MB of 10 KB lines", Lines(10_000, "--length", "10000"), 1);
        yield return AgainstGnu("shape-unique", "100 MB, zipf, `-u`", Lines(Million, "--distribution", "zipf"), 1, "-u");
        yield return AgainstGnu("shape-fold", "100 MB, `-f`", uniform, 1, "-f");
        yield return AgainstGnu("shape-floats", "100 MB of floats, `-g`", Lines(6_100_000, "--shape", "floats"), 1, "-g");
        yield return AgainstGnu("shape-versions", "100 MB of versions, `-V`", Lines(4 * Million, "--shape", "versions"), 1, "-V");

        // At 100 MB start-up is a large share of the time, and could hide a slow distribution.
        yield return new(
            "distributions",
            "1 GB of each distribution",
            [Verified(Uniform, s_gigabyte), .. s_distributions.Select(name => Verified(name, Lines(10 * Million, "--distribution", name)))],
            [.. s_distributions.Select(name => TimeWithin(name, Uniform, 1.5))]);
    }

    private static IEnumerable<Case> Objects()
    {
        static Case Of(string work, string title, int count, params (string Peer, double Times)[] peers) => new(
            $"memory-{work}",
            title,
            [InProcess(work, Ours, count), .. peers.Select(peer => InProcess(work, peer.Peer, count))],
            [.. peers.Select(peer => Beats(peer.Peer, peer.Times))]);

        yield return Of(InMemory.LongsInPlace, "100M random `long` in place", 100 * Million, (InMemory.ArraySort, 14)).Headline();
        yield return Of(InMemory.FewInPlace, "1M random `long` in place", Million, (InMemory.ArraySort, 10)).Headline();
        yield return Of(InMemory.Pairs, "10M `long` keys with items, in place", 10 * Million, (InMemory.ArraySort, 3));
        yield return Of(InMemory.Longs, "100M random `long` into a new array", 100 * Million, (InMemory.ArraySort, 6));
        yield return Of(InMemory.Keys, "10M objects by a key", 10 * Million, (InMemory.OrderBy, 3), (InMemory.Plinq, 3)).Headline();
        yield return Of(InMemory.Comparer, "10M objects by a comparer", 10 * Million, (InMemory.ArraySort, 1.3));
        yield return new(
            "memory-warm",
            "1,000 `long` on a warm ActorSystem",
            [.. new[] { Ours, InMemory.OnActors, InMemory.ArraySort }.Select(sorter =>
                InProcess(InMemory.Warm, sorter, InMemory.WarmCount))],
            [Milliseconds(Ours, 2), Milliseconds(InMemory.OnActors, 2)]);
        yield return new(
            "memory-many",
            $"{InMemory.ManyJobs} jobs of 100,000 `long` at once, with a `memory-limit` of {InMemory.ManyMebibytes} MiB",
            [InProcess(InMemory.Many, Ours, 100_000)],
            [Peak(Ours, InMemory.ManyMebibytes, 200)]);
    }

    private static IEnumerable<Case> Scaling()
    {
        const string Empty = "an empty .NET program", OneFile = "one file", OneThread = "one thread";
        const string InBytes = "`--balance bytes`", Many = "`--parallel 64`";
        const int Loops = 20;
        yield return new(
            "startup",
            "1,000 lines, whole process",
            [
                Sort(s_tiny) with { Loops = Loops },
                Gnu(s_tiny, Roomy) with { Loops = Loops, IsSlow = false },
                new Contender(Empty, null, trial => [trial.BenchFolder.EmptyProgram]) { Loops = Loops },
            ],
            [TimeWithin(Ours, GnuName, 5), TimeWithin(Ours, Empty, 4)])
        {
            Repeats = CloseCall,
        };

        var small = Lines(30_000) with { Scales = false };
        yield return new(
            "small",
            "3 MB of lines, whole process",
            [Sort(small) with { Loops = Loops }, Gnu(small, Roomy) with { Loops = Loops, IsSlow = false }],
            [Beats(GnuName, 1)])
        {
            Repeats = CloseCall,
        };
        yield return Crossover.Case;
        yield return new(
            "parts",
            "1,000 exact parts of 1 GB",
            [
                Sort(s_gigabyte, "--parts", "1000"),
                Variant(OneFile, s_gigabyte),
                Verified(InBytes, s_gigabyte, "--parts", "1000", "--balance", "bytes"),
            ],
            [TimeWithin(Ours, OneFile, 1.3), TimeWithin(InBytes, OneFile, 1.3)])
        {
            Repeats = CloseCall,
        };
        yield return new(
            "threads",
            "1 GB on two threads",
            [
                Sort(s_gigabyte, "--parallel", "2"), Variant(OneThread, s_gigabyte, "--parallel", "1"),
                Twice(s_gigabyte, "--parallel", "1"), Variant(Many, s_gigabyte, "--parallel", "64"),
            ],
            [
                new($"throughput over that of {TwiceName}", all => 50 * all[TwiceName].Seconds / all[Ours].Seconds, 95, "%")
                {
                    IsMinimum = true,
                },
                CpuWithin(Many, Ours, 1.15),
            ])
        {
            Repeats = CloseCall,
        };

        var large = Lines(100 * Million);
        yield return new(
            "large",
            "10 GB at `-S 1G`",
            [Verified(Ours, large, "-S", "1G") with { IsSlow = true }, Disk(large)],
            [
                new("time over that of two copies through the disk", all => all[Ours].Seconds / (2 * all[DiskName].Seconds), 1.3, "×"),
                Peak(Ours, 1024, 150),
            ]);
    }

    private static IEnumerable<Case> Cluster()
    {
        static Case OnNodes(string name, int cap, params Target[] targets) => new(
            name,
            $"1 GB on three nodes, each at `-S {cap}M`",
            [Sort(s_gigabyte) with { Name = OneProcess }, OnCluster(Shared, s_gigabyte, "--shared-files"), OnCluster(Streamed, s_gigabyte)],
            [.. targets, NodePeak(Shared, cap, 200), NodePeak(Streamed, cap, 200)])
        {
            NodeMebibytes = cap,
        };

        foreach (var test in ClusterScale.All(s_gigabyte))
        {
            yield return test.Headline();
        }

        yield return SlowStorage.Case;
        yield return OnNodes("cluster", 1024, CpuWithin(Shared, OneProcess, 1.6)) with { Repeats = CloseCall };
        yield return OnNodes("cluster-spilled", 256);
        yield return new(
            "cluster-tiny", "1,000 lines on three running nodes", [OnCluster(Ours, s_tiny), Variant(OneProcess, s_tiny)], [Seconds(3)])
        {
            NodeMebibytes = 256,
        };
    }
}
