using System.CommandLine;
using System.Text;
using HistoSort.Host.Parsing;
using HistoSort.Records.Locales;

namespace HistoSort.Host.Flags;

/// <summary>The flags that say what a record is and how records compare: GNU sort's for lines, and those of tables.</summary>
internal sealed class OrderFlags
{
    private const string SortWords = "general-numeric|human-numeric|month|numeric|random|version";

    private static readonly LineOrdering[] SortWordOrderings =
    [
        LineOrdering.GeneralNumeric, LineOrdering.HumanNumeric, LineOrdering.Month, LineOrdering.Numeric, LineOrdering.Random,
        LineOrdering.Version,
    ];

    // In the order of LineOrdering's bits.
    private readonly Option[] _orderings;
    private readonly Option _sort;
    private readonly Option _keys;
    private readonly Option _separator;
    private readonly Option _stable;
    private readonly Option _unique;
    private readonly Option _zero;
    private readonly Option _header;
    private readonly Option _headerPrefix;
    private readonly Option _locale;
    private readonly Option _randomSource;
    private readonly TableFlags _table;
    private readonly ParquetFlags _parquet;

    public OrderFlags(Command command)
    {
        _orderings =
        [
            command.AddSwitch("--ignore-leading-blanks", "-b", "Skip blanks at the start of a key"),
            command.AddSwitch("--dictionary-order", "-d", "Compare only blanks, letters and digits"),
            command.AddSwitch("--ignore-case", "-f", "Compare lower case as upper case"),
            command.AddSwitch("--general-numeric-sort", "-g", "Compare as floating-point numbers"),
            command.AddSwitch("--human-numeric-sort", "-h", "Compare as sizes such as 2K and 1G"),
            command.AddSwitch("--ignore-nonprinting", "-i", "Compare only printable characters"),
            command.AddSwitch("--month-sort", "-M", "Compare as month names"),
            command.AddSwitch("--numeric-sort", "-n", "Compare as decimal numbers"),
            command.AddSwitch("--reverse", "-r", "Put the largest first"),
            command.AddSwitch("--version-sort", "-V", "Compare as version numbers"),
            command.AddSwitch("--random-sort", "-R", "Shuffle, keeping equal keys together"),
        ];
        _sort = command.AddList("--sort", null, "WORD", $"The same as -g, -h, -M, -n, -R or -V: {SortWords}");
        _keys = command.AddList("--key", "-k", "KEY", "Compare by F[.C][OPTS][,F[.C][OPTS]]; may be repeated");
        _separator = command.AddList("--field-separator", "-t", "SEP", "End fields at the byte SEP, not at blanks");
        _stable = command.AddSwitch("--stable", "-s", "Keep lines with equal keys in input order");
        _unique = command.AddSwitch("--unique", "-u", "Only the first record of each key");
        _zero = command.AddSwitch("--zero-terminated", "-z", "Lines end with NUL");
        _header = command.AddValue("--header", null, "N", "Keep the first N lines on top");
        _headerPrefix = command.AddValue(
            "--header-prefix", null, "TEXT", "Keep the leading lines that start with TEXT on top, in every part");
        _locale = command.AddValue("--locale", null, "NAME", "Order text as this locale does, such as en_US.UTF-8");
        _randomSource = command.AddList("--random-source", null, "FILE", "Let the first 16 bytes of FILE decide the order of -R");
        _table = new TableFlags(command, _locale);
        _parquet = new ParquetFlags(command);
    }

    public bool Unique(ParseResult parsed) => parsed.Has(_unique);

    /// <summary>The format that the flags ask for, or null if they say nothing about it.</summary>
    public FileFormat? Read(ParseResult parsed, IReadOnlyList<string> inputs)
    {
        var reverse = Array.Find(_orderings, option => option.Name == "--reverse")!;
        Option[] lineOptions = [.. _orderings, _sort, _keys, _separator, _zero, _header, _headerPrefix, _locale, _randomSource];
        if (!SortLink.IsActive && _parquet.Apply(parsed, _table.Read(parsed, inputs, parsed.Has(reverse)), inputs) is { } table)
        {
            Option[] shared = table is BinaryFormat ? [reverse] : [reverse, _locale];
            return Array.Find(lineOptions, option => Array.IndexOf(shared, option) < 0 && parsed.Has(option)) is { } stray
                ? throw new SortException(
                    $"{stray.Aliases.FirstOrDefault(stray.Name)} is for plain lines and does not go with --by or --format; "
                    + "use --by COLUMN:TYPE and --delimiter for a table")
                : table;
        }

        if (!Array.Exists(lineOptions, parsed.Has) && !parsed.Has(_stable) && !SortLink.IsActive)
        {
            return null;
        }

        var lines = new LineFormat
        {
            Keys = parsed.All(_keys),
            Ordering = ReadOrdering(parsed),
            Separator = parsed.Text(_separator) is { } separator ? ReadSeparator(separator) : null,
            Stable = parsed.Has(_stable),
            ZeroTerminated = parsed.Has(_zero),
            HeaderLines = parsed.Integer(_header, least: 0) ?? 0,
            HeaderPrefix = parsed.Text(_headerPrefix),
            Locale = SortLink.IsActive ? Locale.NameForCPrograms() : parsed.Text(_locale),
            RandomSource = parsed.Text(_randomSource),
        };
        lines.Validate();
        return lines;
    }

    // The runtime replaces a byte that is not UTF-8, so that one is read from the kernel's copy of the arguments.
    private static byte? RawSeparator()
    {
        var arguments = OperatingSystem.IsLinux() ? Encoding.Latin1.GetString(File.ReadAllBytes("/proc/self/cmdline")).Split('\0') : [];
        return Array.Find(arguments, argument => argument is [.., >= '\x80'] && Ascii.IsValid(argument.AsSpan(..^1))) is { } found
            ? (byte)found[^1]
            : null;
    }

    private byte ReadSeparator(string text) => text switch
    {
        [< '\x80' and var only] => (byte)only,
        "\\0" => 0,
        "\uFFFD" when RawSeparator() is { } raw => raw,
        _ => throw FlagValues.Invalid(
            _separator, text, text == "\\t" ? "one byte; a shell writes a tab as $'\\t'" : "one byte, or \\0 for NUL"),
    };

    private LineOrdering ReadOrdering(ParseResult parsed)
    {
        var ordering = LineOrdering.None;
        for (var bit = 0; bit < _orderings.Length; bit++)
        {
            ordering |= parsed.Has(_orderings[bit]) ? (LineOrdering)(1 << bit) : LineOrdering.None;
        }

        foreach (var word in parsed.All(_sort))
        {
            ordering |= SortWordOrderings[FlagValues.Word(_sort, word, SortWords.Split('|'))];
        }

        return ordering;
    }
}
