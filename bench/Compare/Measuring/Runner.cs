using HistoSort.Compare.Cases;
using HistoSort.Compare.Peers;
using HistoSort.Compare.Reporting;

namespace HistoSort.Compare.Measuring;

/// <summary>Runs a case's contenders in turn, round after round, and checks the first round's outputs.</summary>
internal sealed class Runner(BenchFolder bench, Settings settings)
{
    private readonly string _machine = $"{Machine.Describe()}; the {bench.Build} command";

    public CaseResult Run(Case test)
    {
        Console.WriteLine($"{test.Name}: {test.Title}");
        var result = new CaseResult(_machine, DateOnly.FromDateTime(DateTime.UtcNow), settings.Scale, new Dictionary<string, Measure>());
        try
        {
            result = result with { Measures = MeasureAll(test) };
            foreach (var verdict in Verdict.Of(test, result))
            {
                Console.WriteLine($"  => {verdict.Summary}");
            }

            return result;
        }
        catch (BenchException error)
        {
            Console.WriteLine($"  FAILED: {error.Message}");
            return result with { Failure = error.Message };
        }
    }

    // The first contender's output is summed up in each way that another's will be, and then deleted like the rest.
    private static void Check(Case test, Contender contender, Trial trial, Dictionary<Func<Trial, string>, string> expected)
    {
        if (contender.Verify is { } verify)
        {
            Shell.Run(verify(trial));
        }

        if (contender == test.Contenders[0])
        {
            foreach (var digest in test.Contenders.Select(other => other.Digest).OfType<Func<Trial, string>>().Distinct())
            {
                expected[digest] = digest(trial);
            }
        }
        else if (contender.Digest is { } digest && digest(trial) != expected[digest])
        {
            throw new BenchException($"its output differs from that of {test.Contenders[0].Name}");
        }
    }

    // A cluster's nodes hold the records twice.
    private static long Need(Contender contender, Trial trial) => contender.Input is not { } input ? FreeMemory.Need(0, 0)
        : FreeMemory.Need(
            input.Records, new FileInfo(trial.Input).Length * (contender.UsesCluster || contender.OwnCluster is not null ? 2 : 1));

    private static Measure Time(Contender contender, Trial trial, LocalCluster? cluster, Action? starting = null)
    {
        // Every run writes a new file, as in the other cases. Replacing one would measure the disk's flush.
        string[] earlier = [.. Enumerable.Range(1, contender.Loops - 1).Select(run => $"{trial.Output}.{run}")];
        string[][] commands = [.. earlier.Append(trial.Output).Select(output => contender.Command(trial with { Output = output }))];

        // Each run finds its input in the page cache and no dirty pages of an earlier run to wait for.
        if (contender.Input is not null)
        {
            using var input = File.OpenRead(trial.Input);
            input.CopyTo(Stream.Null, 1 << 20);
        }

        Shell.Run("sync", "--file-system", trial.BenchFolder.Scratch);
        if (!contender.TimesItself)
        {
            FreeMemory.Prepare(contender.IsCold, Need(contender, trial));
        }

        cluster?.ResetPeaks();
        var before = cluster?.CpuSeconds ?? 0;
        starting?.Invoke();
        var (measure, printed) = Shell.Time(commands, trial.BenchFolder.Scratch);
        Array.ForEach(earlier, BenchFolder.Clear);
        if (contender.TimesItself && printed.Split('\n', 2) is [var times, var digest]
            && Shell.Numbers(times) is [var seconds, var cpu, var peak])
        {
            File.WriteAllText(trial.Output, digest);
            return measure with { Seconds = seconds, CpuSeconds = cpu, PeakBytes = (long)peak };
        }

        return cluster is null
            ? measure
            : measure with { CpuSeconds = measure.CpuSeconds + cluster.CpuSeconds - before, NodePeakBytes = cluster.NodePeakBytes };
    }

    private Dictionary<string, Measure> MeasureAll(Case test)
    {
        using var cluster = new LocalCluster(bench);
        if (test.NodeMebibytes is { } cap)
        {
            cluster.Start(cap);
        }

        var runs = test.Contenders.ToDictionary(contender => contender.Name, _ => new List<Measure>());
        var expected = new Dictionary<Func<Trial, string>, string>();
        var repeat = settings.Repeat * test.Repeats;
        for (var round = 0; round < Math.Max(repeat, settings.SlowRepeat); round++)
        {
            // Every other round runs backwards, so that no command always finds the machine as the same other one left it.
            var order = round % 2 == 0 ? test.Contenders : test.Contenders.Reverse();
            foreach (var contender in order.Where(contender => round < (contender.IsSlow ? settings.SlowRepeat : repeat)))
            {
                var input = contender.Input is null ? "" : bench.Fetch(contender.Input);
                var trial = new Trial(bench, input, Path.Combine(bench.Scratch, "output" + contender.Input?.Extension), cluster.Seed);
                try
                {
                    var measure = contender.OwnCluster?.Measure(trial, (run, starting) => Time(contender, run, null, starting))
                        ?? Time(contender, trial, contender.UsesCluster ? cluster : null);
                    measure = contender.Inspect?.Invoke(trial, measure) ?? measure;
                    Console.WriteLine(
                        $"  {contender.Name,-34}{Units.Time(measure.Seconds),10}{Units.Time(measure.CpuSeconds),10} CPU  "
                        + $"{Units.Memory(measure)}");
                    runs[contender.Name].Add(round == 0 && contender.QueriedBy is { } columns
                        ? measure with { FilesRead = FilesRead.Measure(input, trial.Output, columns) }
                        : measure);
                    if (round == 0)
                    {
                        Check(test, contender, trial, expected);
                    }
                }
                catch (BenchException error)
                {
                    throw new BenchException($"{contender.Name}: {error.Message}");
                }
                finally
                {
                    BenchFolder.Clear(trial.Output);
                }
            }
        }

        return runs.ToDictionary(entry => entry.Key, entry => Measure.Of(entry.Value));
    }
}
