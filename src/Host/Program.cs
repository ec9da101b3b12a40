using System.CommandLine;
using System.Runtime.CompilerServices;
using HistoSort.Host.Commands;
using HistoSort.Host.Flags;
using HistoSort.Host.Parsing;
using HistoSort.Host.Terminal;
using HistoSort.Storage.Output;

namespace HistoSort.Host;

internal static class Program
{
    public static readonly (string Name, Func<Command> Create)[] Commands =
    [
        ("sort", SortCommand.Create),
        ("verify", VerifyCommand.Create),
        ("quantiles", QuantilesCommand.Create),
        ("generate", GenerateCommand.Create),
        ("simulate", SimulateCommand.Create),
        ("node", NodeCommand.Create),
        ("status", StatusCommand.Create),
        ("cancel", CancelCommand.Create),
        ("completions", HelpCommands.CreateCompletions),
        ("manual", HelpCommands.CreateManual),
    ];

    private static int Main(string[] args)
    {
        if (LowLimits.Prepare() is { } problem)
        {
            Messages.Write(problem);
            return ExitCode.Trouble;
        }

        return Run(args);
    }

    // Apart from Main, so that its assemblies are loaded only once the limits have been checked.
    [MethodImpl(MethodImplOptions.NoInlining)]
    private static int Run(string[] args)
    {
        if (SortLink.IsActive)
        {
            args = ["sort", .. args];
        }

        using var signals = new StopSignals(waitForCommand: args is ["node", ..]);
        int exitCode;
        try
        {
            var parsed = CommandParser.Parse(Commands, args);
            var settings = new InvocationConfiguration { EnableDefaultExceptionHandler = false, ProcessTerminationTimeout = null };
            exitCode = parsed.InvokeAsync(settings, signals.Token).GetAwaiter().GetResult();
        }
        catch (Exception failure)
        {
            exitCode = signals.Token.IsCancellationRequested ? ExitCode.Trouble : Explain(failure);
        }

        signals.CommandEnded();
        return exitCode;
    }

    private static int Explain(Exception failure)
    {
        if (failure is OutputClosedException)
        {
            return ExitCode.ClosedPipe;
        }

        Messages.WriteLast(LowLimits.Explain(failure) ?? failure switch
        {
            SortException or IOException or UnauthorizedAccessException => failure.Message,
            _ => $"internal error: {failure.GetType().Name}: {failure.Message} (HISTOSORT_TRACE=1 shows where)",
        });
        if (Environment.GetEnvironmentVariable("HISTOSORT_TRACE") == "1")
        {
            Console.Error.WriteLine(failure);
        }

        return SortLink.IsActive && failure is UnknownWordException ? ExitCode.CheckFailed : ExitCode.Trouble;
    }
}
