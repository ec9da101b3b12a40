using System.CommandLine;
using HistoSort.Host.Parsing;

namespace HistoSort.Host.Help;

/// <summary>The manual page, in the markup that <c>man</c> reads.</summary>
internal static class ManualPage
{
    public static IEnumerable<string> Lines(Command[] commands) =>
    [
        $".TH HISTOSORT 1 \"\" \"histosort {typeof(ManualPage).Assembly.GetName().Version!.ToString(3)}\"",
        ".ad l",
        ".nh",
        ".SH NAME",
        @"histosort \- sort files of any size, on one machine or many",
        ".SH SYNOPSIS",
        .. commands.SelectMany(command => (string[])[Synopsis(command), ".br"]).SkipLast(1),
        ".SH DESCRIPTION",
        Escape(CommandParser.Summary),
        "Started through a link named sort, it takes the options of GNU sort and the locale of the environment.",
        ".SH EXAMPLES",
        .. SortHelp.Examples.SelectMany(example => Item($@"\fBhistosort sort {Escape(example.Arguments)}\fR", example.Meaning)),
        .. commands.SelectMany(Describe),
        ".SH \"EXIT STATUS\"",
        .. Item($"{ExitCode.Success}", "Success"),
        .. Item($"{ExitCode.CheckFailed}", "A check found a fault"),
        .. Item($"{ExitCode.Trouble}", "An error, told in one line on standard error"),
        ".SH \"SEE ALSO\"",
        @"\fBsort\fR(1), \fBlocale\fR(1)",
    ];

    private static string Synopsis(Command command) =>
        $@"\fBhistosort {command.Name}\fR [\fIoptions\fR]"
            + string.Concat(command.Arguments.Select(operand => $@" [\fI{operand.Name}\fR...]"));

    private static IEnumerable<string> Describe(Command command) =>
    [
        $".SH \"HISTOSORT {command.Name.ToUpperInvariant()}\"",
        Escape($"{command.Description}."),
        .. command.Arguments.SelectMany(operand => Item($@"\fI{operand.Name}\fR", operand.Description ?? "")),
        .. SortHelp.Sections(command).SelectMany(section => section.Flags.SelectMany(Describe).Prepend($".SS \"{section.Title}\"")),
    ];

    private static string[] Describe(Flag flag) =>
        Item(
            string.Join(", ", flag.Names.Select(name => $@"\fB{Escape(name)}\fR")) + $@"\fI{Escape(flag.ValueSuffix)}\fR",
            flag.Description);

    // A long pattern of options may break between its brackets.
    private static string[] Item(string term, string meaning) => [".TP", term, Escape(meaning).Replace("][", @"]\:[")];

    // The mark in front keeps a text that starts with a dot from being taken for a request.
    private static string Escape(string text) =>
        (text is ['.' or '\'', ..] ? @"\&" : "") + text.Replace(@"\", @"\e").Replace("-", @"\-");
}
