using HistoSort.Figures;

var figures = new Dictionary<string, Func<Task<ScottPlot.Plot[]>>>
{
    ["trade-off"] = () => Task.FromResult(TradeOff.Draw()),
    ["scaling"] = () => Task.FromResult(Scaling.Draw()),
    ["lower-bound"] = () => Task.FromResult(LowerBound.Draw()),
    ["skew"] = Skew.DrawAsync,
    ["traffic"] = () => Task.FromResult(Traffic.Draw()),
    ["hundred-terabytes"] = () => Task.FromResult(HundredTerabytes.Draw()),
};

if (!File.Exists("HistoSort.sln") || args.Except(figures.Keys).Any())
{
    Console.Error.WriteLine(
        $"Run this at the repository's root. It redraws the figures that you name, or all: {string.Join(' ', figures.Keys)}");
    return 2;
}

var folder = Directory.CreateDirectory(Path.Combine("docs", "figures")).FullName;
foreach (var name in args.Length > 0 ? args : [.. figures.Keys])
{
    Console.WriteLine($"# {name}");
    Chart.Save(await figures[name](), Path.Combine(folder, name + ".png"));
}

return 0;
