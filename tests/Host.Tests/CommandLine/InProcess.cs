using System.CommandLine;
using System.Text;
using HistoSort.Host;
using HistoSort.Host.Parsing;

namespace HistoSort.Tests.CommandLine;

/// <summary>The ways through the pipeline that must all give the same bytes.</summary>
public enum RunMode
{
    OneSplit,
    TinySplits,
    Spilled,
    OnCluster,
}

/// <summary>
/// Runs commands without the cost of a process, or through the native command if there is one, which starts as quickly.
/// A refusal comes as its <see cref="SortException"/>.
/// </summary>
internal static class InProcess
{
    public static string[] Flags(this RunMode mode) => mode switch
    {
        RunMode.OneSplit => [],
        RunMode.TinySplits => ["--split-size=5", "--parallel=3"],
        RunMode.Spilled => ["--split-size=64", "--parallel=2", "-S1b"],
        _ => ["--split-size=16", .. TestCluster.Shared.Result.Flags],
    };

    public static string[] Words(string text) => text.Split(' ', StringSplitOptions.RemoveEmptyEntries);

    public static int Run(params string[] args)
    {
        if (Build.Native is not null)
        {
            return RunNative(args);
        }

        var settings = new InvocationConfiguration { EnableDefaultExceptionHandler = false, ProcessTerminationTimeout = null };
        return CommandParser.Parse(Program.Commands, args).InvokeAsync(settings).GetAwaiter().GetResult();
    }

    public static string[] WriteInputs(this TempFolder folder, IEnumerable<byte[]> inputs) =>
        [.. inputs.Select((input, i) => folder.Write($"in{i}.txt", input))];

    /// <summary>The path of a link named <c>sort</c> to the built command.</summary>
    public static string SortLink(this TempFolder folder) =>
        File.Exists(folder["sort"]) ? folder["sort"] : File.CreateSymbolicLink(folder["sort"], HistoSortProcess.Executable).FullName;

    public static byte[] Sort(string[] flags, params byte[][] inputs)
    {
        using var folder = new TempFolder();
        var output = folder.Write("out.txt", "what was there before\n");
        Assert.Equal(0, Run(["sort", "-o", output, .. folder.WriteInputs(inputs), .. flags]));
        return File.ReadAllBytes(output);
    }

    public static string Sort(string[] flags, params string[] inputs) =>
        Encoding.UTF8.GetString(Sort(flags, [.. inputs.Select(Encoding.UTF8.GetBytes)]));

    private static int RunNative(string[] args)
    {
        var result = HistoSortProcess.Run(args);
        if (result.ExitCode is ExitCode.Success or ExitCode.CheckFailed)
        {
            return result.ExitCode;
        }

        result.Refused();
        throw new SortException(result.Error["histosort: ".Length..^1]);
    }
}
