using System.ComponentModel;
using System.Diagnostics;
using System.Globalization;

namespace HistoSort.Compare.Measuring;

/// <summary>Runs other programs, in the C locale.</summary>
internal static class Shell
{
    public static Process Start(IReadOnlyList<string> command)
    {
        var start = new ProcessStartInfo(command[0], command.Skip(1)) { RedirectStandardOutput = true, RedirectStandardError = true };
        start.Environment["LC_ALL"] = "C";
        try
        {
            return Process.Start(start)!;
        }
        catch (Win32Exception error)
        {
            throw new BenchException($"cannot run {command[0]}; is it installed? ({error.Message})");
        }
    }

    /// <summary>Runs a command to its end and returns what it printed.</summary>
    public static string Run(params IReadOnlyList<string> command)
    {
        using var process = Start(command);
        var errors = process.StandardError.ReadToEndAsync();
        var printed = process.StandardOutput.ReadToEnd();
        process.WaitForExit();
        return process.ExitCode == 0 ? printed
            : throw new BenchException($"exit {process.ExitCode}: {(errors.Result + printed).Trim().Split('\n')[0]}");
    }

    /// <summary>
    /// Measures the mean of commands that run in turn under GNU time. A child of this process would inherit its peak memory.
    /// </summary>
    public static (Measure Measure, string Printed) Time(string[][] commands, string scratch)
    {
        var report = Path.Combine(scratch, "time");
        var loops = commands.Length;
        var command = loops == 1 ? commands[0] : ["sh", "-ec", string.Join('\n', commands.Select(Quoted))];
        var clock = Stopwatch.StartNew();
        var printed = Run(["time", "-f", "%U %S %M", "-o", report, .. command]);
        var seconds = clock.Elapsed.TotalSeconds;
        var used = Numbers(File.ReadAllText(report));
        return (new Measure(seconds / loops, (used[0] + used[1]) / loops, (long)used[2] << 10), printed);
    }

    public static double[] Numbers(string line) => [.. line.Split(' ').Select(word => double.Parse(word, CultureInfo.InvariantCulture))];

    private static string Quoted(string[] words) =>
        string.Join(' ', words.Select(word => $"'{word.Replace("'", "'\\''", StringComparison.Ordinal)}'"));
}
