using HistoSort.Compare.Cases;
using HistoSort.Compare.Peers;

namespace HistoSort.Compare.Measuring;

/// <summary>The built commands, the generated inputs, and a scratch folder beside them.</summary>
internal sealed class BenchFolder : IDisposable
{
    private readonly string _cache;
    private readonly string _bin;
    private readonly double _scale;

    /// <param name="cache">The folder that outlives the run.</param>
    /// <param name="bin">The folder of the commands, or null to publish them.</param>
    /// <param name="native">Which build to publish.</param>
    /// <param name="scale">Multiplies the inputs' sizes.</param>
    public BenchFolder(string cache, string? bin, bool native, double scale)
    {
        (_cache, _scale) = (cache, scale);
        _bin = bin ?? Path.Combine(cache, native ? "native" : "ordinary");
        if (bin is null)
        {
            Publish(Path.Combine(Repository, "src", "Host"), _bin, $"-p:Native={native}");
            Publish(Path.Combine(Repository, "src", "Seed"), _bin, $"-p:Native={native}");
        }

        Scratch = Path.Combine(cache, "scratch");
        Clear(Scratch);
        Directory.CreateDirectory(Scratch);
    }

    public static string Repository
    {
        get
        {
            var folder = new DirectoryInfo(AppContext.BaseDirectory);
            while (!File.Exists(Path.Combine(folder.FullName, "HistoSort.sln")))
            {
                folder = folder.Parent ?? throw new BenchException("this program is not inside the repository; give --bin and --out");
            }

            return folder.FullName;
        }
    }

    /// <summary>The command that starts this program again.</summary>
    public static string[] Self => [Path.Combine(AppContext.BaseDirectory, "Compare")];

    /// <summary>Holds all that a node may touch.</summary>
    public string Root => _cache;

    public string Scratch { get; }

    public string HistoSort => Path.Combine(_bin, "histosort");

    public string Seed => Path.Combine(_bin, "histosort-seed");

    public string Build => File.Exists(HistoSort + ".dll") ? "ordinary" : "native";

    public string EmptyProgram
    {
        get
        {
            var folder = Directory.CreateDirectory(Path.Combine(_cache, $"empty-{Environment.Version}")).FullName;
            var program = Path.Combine(folder, "out", "empty");
            if (!File.Exists(program))
            {
                File.WriteAllText(Path.Combine(folder, "Program.cs"), "return 0;");
                File.WriteAllText(Path.Combine(folder, "empty.csproj"), $"""
                    <Project Sdk="Microsoft.NET.Sdk">
                      <PropertyGroup><OutputType>Exe</OutputType></PropertyGroup>
                      <PropertyGroup><TargetFramework>net{Environment.Version.Major}.0</TargetFramework></PropertyGroup>
                    </Project>
                    """);
                Publish(folder, Path.Combine(folder, "out"));
            }

            return program;
        }
    }

    public static void Clear(string path)
    {
        if (Directory.Exists(path))
        {
            Directory.Delete(path, recursive: true);
        }
        else if (File.Exists(path))
        {
            File.Delete(path);
        }
    }

    public long Scaled(long records) => Math.Max(1, (long)(records * _scale));

    /// <summary>The input's path. It is generated the first time.</summary>
    public string Fetch(Input input)
    {
        var records = $"{(input.Scales ? Scaled(input.Records) : input.Records)}";
        var name = string.Join('-', [records, .. input.Flags.Select(flag => flag.TrimStart('-'))]) + input.Extension;
        var path = Path.Combine(Directory.CreateDirectory(Path.Combine(_cache, "inputs")).FullName, name);
        if (!File.Exists(path))
        {
            Shell.Run(input.Query is { } query
                ? [.. Self, DuckDb.Verb, $"COPY ({query.Replace("ROWS", records)}) TO {DuckDb.Literal(path)}"]
                : input.Rewrites is var (source, options)
                ? [.. Self, DuckDb.Verb, $"COPY (FROM {DuckDb.Literal(Fetch(source))}) TO {DuckDb.Literal(path)} ({options})"]
                : [HistoSort, "generate", "--records", records, "-o", path, .. input.Flags]);
        }

        return path;
    }

    public void Dispose() => Clear(Scratch);

    private static void Publish(string project, string folder, params string[] flags)
    {
        Console.WriteLine($"publishing {project}");
        Shell.Run(
            ["dotnet", "publish", project, "-c", "Release", "-o", folder, "-v", "q", "--nologo", "--disable-build-servers", .. flags]);
    }
}
