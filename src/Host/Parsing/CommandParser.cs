using System.CommandLine;
using System.CommandLine.Help;
using System.CommandLine.Invocation;
using HistoSort.Host.Help;

namespace HistoSort.Host.Parsing;

/// <summary>Finds the command that was asked for and parses its arguments. Every fault is a <see cref="SortException"/>.</summary>
internal static class CommandParser
{
    public const string Summary = "Sorts files of any size, on one machine or many, into one output or balanced parts.";

    // An argument that starts with @ is a file's name like any other.
    private static readonly ParserConfiguration Plain = new() { EnablePosixBundling = false, ResponseFileTokenReplacer = null };

    public static ParseResult Parse(IReadOnlyList<(string Name, Func<Command> Create)> commands, string[] args)
    {
        var root = new Command("histosort", Summary);
        foreach (var (name, create) in commands)
        {
            // Building only the command that runs keeps start-up short.
            if (args.Length > 0 && args[0] == name)
            {
                var command = WithStandardOptions(create());
                if (SortLink.IsActive)
                {
                    command.Options.Where(option => !Abbreviations.IsGnu(option.Name)).ToList().ForEach(own => command.Options.Remove(own));
                }

                root.Subcommands.Add(command);
                var parsed = root.Parse([name, .. GnuArguments.Normalize(command, args.AsSpan(1))], Plain);
                PathArguments.ThrowIfNotUtf8(parsed.CommandResult, args);
                return parsed.Errors.Count == 0 ? parsed : throw Usage(parsed.Errors[0].Message.TrimEnd('.'), command);
            }
        }

        if (args is not ["--help" or "-h" or "--version", ..])
        {
            var fault = args.Length == 0 ? "no command given" : $"unknown command '{args[0]}'";
            throw new SortException(
                $"{fault}; the commands are {string.Join(", ", commands.Select(command => command.Name))}; see 'histosort --help'");
        }

        foreach (var (_, create) in commands)
        {
            root.Subcommands.Add(create());
        }

        return WithStandardOptions(root).Parse([args[0]], Plain);
    }

    public static SortException Usage(string fault, Command command) =>
        new($"{fault}; see '{(SortLink.IsActive ? "" : "histosort ")}{command.Name} --help'");

    public static Command WithStandardOptions(Command command)
    {
        command.Options.Add(new Option<bool>("--version") { Description = "Show the version", Action = new ShowVersion() });

        // HelpOption would load its description from resources, which is a tenth of the native command's start.
        command.Options.Add(new Option<bool>("--help", GnuArguments.Find(command, "-h") is null ? ["-h"] : [])
        {
            Description = "Show help and usage information",
            Arity = ArgumentArity.Zero,
            Action = command.Name == "sort" ? new SortHelp() : new HelpAction(),
        });
        return command;
    }

    private sealed class ShowVersion : SynchronousCommandLineAction
    {
        public override bool ClearsParseErrors => true;

        public override int Invoke(ParseResult parseResult)
        {
            parseResult.InvocationConfiguration.Output.WriteLine(
                $"histosort {typeof(ShowVersion).Assembly.GetName().Version!.ToString(3)}");
            return ExitCode.Success;
        }
    }
}
