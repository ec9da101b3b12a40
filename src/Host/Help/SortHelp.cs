using System.CommandLine;
using System.CommandLine.Invocation;
using System.Text;
using HistoSort.Host.Parsing;

namespace HistoSort.Host.Help;

/// <summary><c>sort --help</c>: examples, and then its many flags under headings, the common ones first.</summary>
internal sealed class SortHelp : SynchronousCommandLineAction
{
    private const int Indent = 33, Width = 100;

    private const string LinkUsage = """
        Usage: sort [options] [FILE...]

        Sort lines in the order of the environment's locale. This is histosort, standing in for GNU sort.

        """;

    public override bool ClearsParseErrors => true;

    public static (string Arguments, string Meaning)[] Examples =>
    [
        ("access.log -o sorted.log", "by bytes, as LC_ALL=C sort does"),
        ("-t, -k2,2nr data.txt", "by the number in field 2, largest first"),
        ("--locale sv_SE.UTF-8 -u names.txt", "in Swedish order, each name once"),
        ("--by city,amount:desc sales.csv", "a table, by two columns"),
        ("events.txt.gz --parts 16 -o events/", "into 16 balanced parts"),
    ];

    // A flag that is not named here goes under the last heading.
    private static (string Title, string Flags)[] Headings =>
    [
        ("Common options", "output key field-separator numeric-sort reverse unique stable count limit locale by buffer-size"),
        ("More orders", "ignore-leading-blanks dictionary-order ignore-case general-numeric-sort human-numeric-sort ignore-nonprinting "
            + "month-sort version-sort random-sort random-source sort debug"),
        ("Input", "header header-prefix zero-terminated files0-from merge c C check"),
        ("Tables and binary records", "format delimiter quote encoding no-header date-format decimal curve record-size key-bytes"),
        ("Parquet", "union-by-name row-group-size compression bloom-filter"),
        ("Parts", "parts part-size balance keep-keys overwrite epsilon strategy samples-per-part levels"),
        ("Resources", "parallel temporary-directory compress-temp checkpoint sync split-size batch-size compress-program"),
        ("Clusters", "cluster min-nodes shared-files config tls-cert tls-key tls-ca insecure"),
        ("Other options", ""),
    ];

    /// <summary>A command's flags under their headings. Only <c>sort</c> has more than one.</summary>
    public static IEnumerable<(string Title, Flag[] Flags)> Sections(Command command)
    {
        var left = Flag.Of(command).ToList();
        foreach (var (title, names) in command.Name == "sort" ? Headings : [("Options", "")])
        {
            Flag[] flags = names is ""
                ? [.. left]
                : [.. names.Split(' ').SelectMany(name => left.Where(flag => flag.Name.TrimStart('-') == name))];
            left.RemoveAll(flags.Contains);
            if (flags.Length > 0)
            {
                yield return (title, flags);
            }
        }
    }

    public override int Invoke(ParseResult parseResult)
    {
        var command = parseResult.CommandResult.Command;
        var text = new StringBuilder(SortLink.IsActive ? LinkUsage : $"""
            Usage: histosort sort [options] [FILE...]

            {command.Description}.

              FILE  {command.Arguments[0].Description}

            Examples:

            """);
        foreach (var (arguments, meaning) in SortLink.IsActive ? [] : Examples)
        {
            text.Append("  histosort sort ").Append(arguments.PadRight(38)).Append("# ").Append(meaning).Append('\n');
        }

        foreach (var (title, flags) in Sections(command))
        {
            text.Append('\n').Append(title).Append(":\n");
            Array.ForEach(flags, flag => Append(flag, text));
        }

        parseResult.InvocationConfiguration.Output.Write(text.ToString());
        return ExitCode.Success;
    }

    private static void Append(Flag flag, StringBuilder text)
    {
        var margin = flag.Names[0] is ['-', '-', ..] ? "      " : "  ";
        var line = $"{margin}{string.Join(", ", flag.Names)}{flag.ValueSuffix} ".PadRight(Indent);

        // The link compresses nothing.
        var description = SortLink.IsActive && flag.Name == "--output" ? flag.Description.Split(';')[0] : flag.Description;
        foreach (var word in description.Split(' '))
        {
            if (line.Length + 1 + word.Length > Width)
            {
                text.Append(line.TrimEnd()).Append('\n');
                line = new string(' ', Math.Clamp(Width - 1 - word.Length, 0, Indent));
            }

            line += " " + word;
        }

        text.Append(line).Append('\n');
    }
}
