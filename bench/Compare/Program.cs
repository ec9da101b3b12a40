using System.CommandLine;
using System.Text.RegularExpressions;
using HistoSort.Compare;
using HistoSort.Compare.Cases;
using HistoSort.Compare.Measuring;
using HistoSort.Compare.Peers;
using HistoSort.Compare.Reporting;

// The peers that are libraries run in a process of their own, so that their time and memory are theirs alone.
switch (args)
{
    case [DuckDb.Verb, var sql]:
        DuckDb.Run(sql);
        return 0;
    case [FreeMemory.Verb, var bytes]:
        FreeMemory.TouchHere(long.Parse(bytes, provider: null));
        return 0;
    case [InMemory.Verb, var work, var sorter, var count]:
        await InMemory.RunAsync(work, sorter, int.Parse(count, provider: null));
        return 0;
}

var filter = new Option<string>("--filter")
{
    Description = "Runs the cases whose names match this regular expression.",
    DefaultValueFactory = _ => "",
};
var scale = new Option<double>("--scale")
{
    Description = "Multiplies the inputs' sizes; 0.01 makes a smoke run.",
    DefaultValueFactory = _ => 1,
};
var repeat = new Option<int>("--repeat")
{
    Description = "Runs of each command, of which the median counts.",
    DefaultValueFactory = _ => 3,
};
var slowRepeat = new Option<int>("--slow-repeat")
{
    Description = "Runs of the slow peers and of the largest input.",
    DefaultValueFactory = _ => 3,
};
var bin = new Option<DirectoryInfo>("--bin")
{
    Description = "A folder with histosort and histosort-seed, of either build. Without it they are published first.",
}.AcceptExistingOnly();
var ordinary = new Option<bool>("--ordinary") { Description = "Publishes and measures the ordinary build in place of the native one." };
var cache = new Option<DirectoryInfo>("--cache")
{
    Description = "Keeps the generated inputs, and holds outputs and spills. A full run needs 50 GB.",
    DefaultValueFactory = _ => new DirectoryInfo(Path.Combine(Path.GetTempPath(), "histosort-compare")),
};
var output = new Option<DirectoryInfo>("--out")
{
    Description = "The folder of performance.md, .json and .png: docs, or the cache when --scale is not 1.",
};
var list = new Option<bool>("--list") { Description = "Lists the cases." };
var render = new Option<bool>("--render") { Description = "Writes the page from the stored results and measures nothing." };
var command = new RootCommand("Measures HistoSort against its peers and writes the performance page.")
{
    filter, scale, repeat, slowRepeat, bin, ordinary, cache, output, list, render,
};
command.SetAction(Compare);
try
{
    return command.Parse(args)
        .Invoke(new InvocationConfiguration { EnableDefaultExceptionHandler = false, ProcessTerminationTimeout = null });
}
catch (Exception error) when (error is BenchException or IOException or RegexParseException)
{
    Console.Error.WriteLine($"compare: {error.Message}");
    return 2;
}

int Compare(ParseResult parsed)
{
    var settings = new Settings(parsed.GetValue(scale), parsed.GetValue(repeat), parsed.GetValue(slowRepeat));
    if (settings is not { Scale: > 0 and <= 20, Repeat: > 0, SlowRepeat: > 0 })
    {
        throw new BenchException("--scale must be above 0 and at most 20, and a repeat count at least 1");
    }

    if (parsed.GetValue(ordinary) && parsed.GetValue(bin) is not null)
    {
        throw new BenchException("--ordinary says what to publish, so it does not go with --bin");
    }

    var chosen = Catalog.All.Where(test => Regex.IsMatch(test.Name, parsed.GetValue(filter)!)).ToList();
    if (chosen.Count == 0)
    {
        throw new BenchException("no case matches --filter; --list shows their names");
    }

    if (parsed.GetValue(list))
    {
        chosen.ForEach(test => Console.WriteLine($"{test.Name,-24}{test.Title}"));
        return 0;
    }

    var cacheFolder = parsed.GetValue(cache)!.FullName;
    var folder = parsed.GetValue(output)?.FullName ?? (settings.Scale == 1 ? Path.Combine(BenchFolder.Repository, "docs") : cacheFolder);
    var results = ResultStore.Load(Path.Combine(Directory.CreateDirectory(folder).FullName, "performance.json"));
    var failed = false;
    if (!parsed.GetValue(render))
    {
        using var bench = new BenchFolder(cacheFolder, parsed.GetValue(bin)?.FullName, !parsed.GetValue(ordinary), settings.Scale);
        var runner = new Runner(bench, settings);
        foreach (var test in chosen)
        {
            var result = runner.Run(test);
            results.Save(test, result);
            failed |= result.Failure is not null;
        }
    }

    Console.WriteLine($"wrote {Page.Write(folder, results)}");
    return failed ? 1 : 0;
}
