using System.CommandLine;

namespace HistoSort.Host.Help;

/// <summary>Completion scripts. They hold every flag, so that completing starts no process of ours.</summary>
internal static class Completions
{
    public static IEnumerable<string> Bash(Command[] commands) =>
    [
        "_histosort() {",
        "  local word=${COMP_WORDS[COMP_CWORD]} before=${COMP_WORDS[COMP_CWORD-1]} flags=",
        "  COMPREPLY=()",
        "  # Bash makes a word of the = in --flag=value.",
        "  if [[ $word == = ]]; then word=; elif [[ $before == = ]]; then before=${COMP_WORDS[COMP_CWORD-2]}; fi",
        "  if ((COMP_CWORD == 1)); then",
        $"    COMPREPLY=($(compgen -W '{string.Join(' ', commands.Select(command => command.Name))} --help --version' -- \"$word\"))",
        "    return",
        "  fi",
        "  case ${COMP_WORDS[1]} in",
        .. commands.SelectMany(command => (string[])
        [
            $"    {command.Name})",
            $"      flags='{string.Join(' ', Flag.Of(command).SelectMany(flag => flag.Names))}'",
            "      case $before in",
            .. Flag.Of(command).Where(flag => flag is { Value: not null, IsValueOptional: false })
                .Select(flag => $"        {string.Join('|', flag.Names)}) {BashValue(flag)}return ;;"),
            "      esac",
            $"      {BashOperand(command)};;",
        ]),
        "  esac",
        "  if [[ $word == -* ]]; then COMPREPLY=($(compgen -W \"$flags\" -- \"$word\")); fi",
        "}",
        "complete -o default -F _histosort histosort",
    ];

    public static IEnumerable<string> Zsh(Command[] commands) =>
    [
        "#compdef histosort",
        "_histosort() {",
        "  if ((CURRENT == 2)); then",
        $"    local -a names=({string.Join(' ', commands.Select(command => ZshQuote($"{command.Name}:{command.Description}")))})",
        "    _describe command names",
        "    return",
        "  fi",
        "  shift words; ((CURRENT--))",
        "  case $words[1] in",
        .. commands.SelectMany(command => (string[])
        [
            $"    {command.Name}) _arguments -s -S \\",
            .. Flag.Of(command).SelectMany(flag => flag.Names, (flag, name) => $"      {ZshQuote(ZshSpecification(flag, name))} \\"),
            $"      {ZshOperand(command)};;",
        ]),
        "  esac",
        "}",
        "if [[ $funcstack[1] == _histosort ]]; then _histosort \"$@\"; else compdef _histosort histosort; fi",
    ];

    public static IEnumerable<string> Fish(Command[] commands) => commands.SelectMany(command => (string[])
    [
        $"complete -c histosort -n __fish_use_subcommand -f -a {command.Name} -d {FishQuote(command.Description!)}",
        .. Words(command) is { } words
            ? [$"complete -c histosort -n '__fish_seen_subcommand_from {command.Name}' -f -a '{words}'"]
            : (string[])[],
        .. Flag.Of(command).Select(flag =>
            $"complete -c histosort -n '__fish_seen_subcommand_from {command.Name}'"
            + string.Concat(flag.Names.Select(name => $" {(name is ['-', '-', ..] ? "-l" : "-s")} {name.TrimStart('-')}"))
            + $"{FishValue(flag)} -d {FishQuote(flag.Description)}"),
    ]);

    /// <summary>All that a command's operands can be, from a description like <c>a, b or c</c>; null if they are free.</summary>
    private static string? Words(Command command) => command.Arguments switch
    {
        [] => "",
        [var operand, ..] => Flag.ListedIn(operand.Description ?? "") is [_, ..] words ? string.Join(' ', words) : null,
    };

    private static string BashOperand(Command command) =>
        Words(command) is { } words ? $"compopt +o default 2>/dev/null; COMPREPLY=($(compgen -W '{words}' -- \"$word\")) " : "";

    private static string ZshOperand(Command command) =>
        Words(command) switch { null => "'*:file:_files' ", "" => "", var words => $"':word:({words})' " };

    // With no words of its own, bash offers files.
    private static string BashValue(Flag flag) => flag.Kind switch
    {
        ValueKind.File => "",
        ValueKind.Folder => "compopt +o default -o dirnames 2>/dev/null; ",
        ValueKind.Locale => "COMPREPLY=($(compgen -W \"$(locale -a)\" -- \"$word\")); ",
        ValueKind.Choice => $"COMPREPLY=($(compgen -W '{string.Join(' ', flag.Choices)}' -- \"$word\")); ",
        _ => "compopt +o default 2>/dev/null; ",
    };

    private static string ZshSpecification(Flag flag, string name)
    {
        var attachment = flag.Value is null ? "" : flag.IsValueOptional ? "=-" : name is ['-', '-', ..] ? "=" : "+";
        var action = flag.Kind switch
        {
            ValueKind.File => "_files",
            ValueKind.Folder => "_files -/",
            ValueKind.Locale => "_locales",
            ValueKind.Choice => $"({string.Join(' ', flag.Choices)})",
            _ => " ",
        };
        var value = flag.Value is null ? "" : $"{(flag.IsValueOptional ? "::" : ":")}{Escape(flag.Value)}:{action}";
        return $"*{name}{attachment}[{Escape(flag.Description)}]{value}";

        static string Escape(string text) => string.Concat(text.Select(c => c is '[' or ']' or ':' or '\\' ? $"\\{c}" : $"{c}"));
    }

    private static string FishValue(Flag flag) => flag.IsValueOptional ? $" -f -a '{string.Join(' ', flag.Choices)}'" : flag.Kind switch
    {
        ValueKind.None => "",
        ValueKind.File => " -r",
        ValueKind.Folder => " -x -a '(__fish_complete_directories)'",
        ValueKind.Locale => " -x -a '(locale -a)'",
        ValueKind.Choice => $" -x -a '{string.Join(' ', flag.Choices)}'",
        _ => " -x",
    };

    private static string ZshQuote(string text) => $"'{text.Replace("'", @"'\''")}'";

    private static string FishQuote(string text) => $"'{text.Replace(@"\", @"\\").Replace("'", @"\'")}'";
}
