using System.CommandLine;
using HistoSort;
using HistoSort.Host;
using HistoSort.Host.Commands;
using HistoSort.Host.Flags;
using HistoSort.Host.Terminal;

using var signals = new StopSignals(waitForCommand: true);
var command = new RootCommand("The contact point of a HistoSort cluster. It sorts nothing, and runs until SIGTERM or Ctrl-C.");
var member = new MemberCommand(
    command, command.AddList("--seed", null, "HOST:PORT", "Another seed of the same cluster; several may be given"), "4053");
command.SetAction((parsed, stop) => member.RunAsync(parsed, null, null, stop));
try
{
    var parsed = command.Parse(args, new ParserConfiguration { ResponseFileTokenReplacer = null });
    return parsed.Errors is [var first, ..]
        ? throw new SortException($"{first.Message.TrimEnd('.')}; see 'histosort-seed --help'")
        : await parsed.InvokeAsync(
            new InvocationConfiguration { EnableDefaultExceptionHandler = false, ProcessTerminationTimeout = null }, signals.Token);
}
catch (SortException failure)
{
    Console.Error.WriteLine($"histosort-seed: {failure.Message.ReplaceLineEndings(" ")}");
    return ExitCode.Trouble;
}
