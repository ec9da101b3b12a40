using System.CommandLine;
using System.Text;
using HistoSort.Host.Flags;
using HistoSort.Host.Help;
using HistoSort.Host.Parsing;
using HistoSort.Storage.Output;

namespace HistoSort.Host.Commands;

/// <summary><c>histosort completions</c> and <c>histosort manual</c>.</summary>
internal static class HelpCommands
{
    public static Command CreateCompletions()
    {
        var command = new Command("completions", "Print a shell's completion script");
        var shell = command.AddOperands("SHELL", "bash, zsh or fish");
        command.SetAction(parsed => Print(parsed.All(shell) switch
        {
            ["bash"] => Completions.Bash(AllCommands()),
            ["zsh"] => Completions.Zsh(AllCommands()),
            ["fish"] => Completions.Fish(AllCommands()),
            _ => throw CommandParser.Usage("name one shell: bash, zsh or fish", command),
        }));
        return command;
    }

    public static Command CreateManual()
    {
        var command = new Command("manual", "Print the manual page; read it with histosort manual | man -l -");
        command.SetAction(_ => Print(ManualPage.Lines(AllCommands())));
        return command;
    }

    private static Command[] AllCommands() =>
        Array.ConvertAll(Program.Commands, known => CommandParser.WithStandardOptions(known.Create()));

    private static int Print(IEnumerable<string> lines)
    {
        using var output = new OutputFile(null);
        output.Stream.Write(Encoding.UTF8.GetBytes(string.Join('\n', lines) + '\n'));
        return ExitCode.Success;
    }
}
