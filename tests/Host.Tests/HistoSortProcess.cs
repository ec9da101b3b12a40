using System.Diagnostics;
using System.Text;

namespace HistoSort.Tests;

/// <summary>What a process left behind.</summary>
internal sealed record ProcessResult(int ExitCode, byte[] OutputBytes, string Error)
{
    public string Output => Encoding.UTF8.GetString(OutputBytes);

    /// <summary>Asserts exit code 0 and nothing on standard error.</summary>
    public ProcessResult Succeeded()
    {
        Assert.Equal((0, ""), (ExitCode, Error));
        return this;
    }

    /// <summary>Asserts exit code 2 and one line on standard error that holds all these words.</summary>
    public void Refused(params string[] words)
    {
        Assert.True(ExitCode == 2, $"exit code {ExitCode}: {Error}");
        Assert.Matches(@"\Ahistosort: (?!internal error)[^\n]+\n\z", Error);
        Assert.All(words, word => Assert.Contains(word, Error));
    }
}

/// <summary>Runs the <c>histosort</c> under test as a real process.</summary>
internal sealed class HistoSortProcess : IDisposable
{
    /// <summary>Only a hung process takes this long, however loaded the machine is.</summary>
    public static readonly TimeSpan Patience = TimeSpan.FromSeconds(120);

    private readonly Task<byte[]> _output;
    private readonly Task<byte[]> _error;

    private HistoSortProcess(string program, IEnumerable<string> args, string? folder)
    {
        var start = new ProcessStartInfo(program, args)
        {
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
            RedirectStandardError = true,
            WorkingDirectory = folder,
        };
        start.Environment["PATH"] = Build.UnderTest.Folder + Path.PathSeparator + start.Environment["PATH"];
        start.Environment["LC_ALL"] = "C";

        // The launcher must find the runtime that runs the tests, wherever that is installed.
        start.Environment["DOTNET_ROOT"] = Path.GetFullPath("../../..", Path.GetDirectoryName(typeof(object).Assembly.Location)!);
        Process = Process.Start(start)!;
        _output = Drain(Process.StandardOutput.BaseStream);
        _error = Drain(Process.StandardError.BaseStream);
    }

    public static string Executable { get; } = Build.UnderTest.PathOf("histosort");

    public Process Process { get; }

    public Stream Input => Process.StandardInput.BaseStream;

    /// <summary>Starts it with standard input left open. Disposing kills it.</summary>
    public static HistoSortProcess Start(params string[] args) => new(Executable, args, null);

    public static HistoSortProcess StartProgram(string program, params string[] args) => new(program, args, null);

    public static ProcessResult Run(params string[] args) => Pipe([], args);

    public static ProcessResult Pipe(string input, params string[] args) => Pipe(Encoding.UTF8.GetBytes(input), args);

    public static ProcessResult Pipe(byte[] input, params string[] args) => RunProgram(Executable, args, input);

    /// <summary>Runs a bash script in a folder, with <c>histosort</c> on its path.</summary>
    public static ProcessResult Shell(TempFolder folder, string script) => RunProgram("bash", ["-c", script], [], folder.Path);

    public static ProcessResult RunProgram(string program, IEnumerable<string> args, byte[] input, string? folder = null)
    {
        using var process = new HistoSortProcess(program, args, folder);
        try
        {
            process.Input.Write(input);
            process.Input.Close();
        }
        catch (IOException)
        {
            // It ended without reading everything; the result says why.
        }

        return process.Wait();
    }

    /// <summary>Sends a signal by its name, such as TERM.</summary>
    public void Signal(string name) => RunProgram("bash", ["-c", $"kill -{name} {Process.Id}"], []).Succeeded();

    public ProcessResult Wait()
    {
        Assert.True(Process.WaitForExit(Patience), "The process did not end.");
        return new ProcessResult(Process.ExitCode, _output.Result, Encoding.UTF8.GetString(_error.Result));
    }

    public void Dispose()
    {
        if (!Process.HasExited)
        {
            Process.Kill(entireProcessTree: true);
        }

        Process.Dispose();
    }

    // On threads of their own, since tests that block would starve the pool.
    private static Task<byte[]> Drain(Stream stream) => Task.Factory.StartNew(
        () =>
        {
            using var bytes = new MemoryStream();
            stream.CopyTo(bytes);
            return bytes.ToArray();
        },
        TaskCreationOptions.LongRunning);
}
