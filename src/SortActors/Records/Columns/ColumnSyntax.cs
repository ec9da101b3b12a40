namespace HistoSort.Records.Columns;

/// <summary>The text form of a list of <see cref="SortColumn"/>.</summary>
internal static class ColumnSyntax
{
    public const string Options = "asc, desc, nulls-first, nulls-last, ignore-case, text, number, date, natural and ip";

    public static IReadOnlyList<SortColumn> Parse(string text) => [.. Items(text).Select(item => item is (['"', ..], 0)
        ? throw new SortException($"--by {Excerpt.Of(text)}: a quote never closes")
        : ParseOne(item.Text, item.Quoted, text))];

    /// <summary>A list of columns with no options, quoted as keys are.</summary>
    public static IEnumerable<string> Names(string text) =>
        Items(text).Select(item => item.Text.TrimEnd() is var name && name.Length == item.Quoted && name != "" ? Unquoted(name) : name);

    /// <summary>A private copy of the keys that a format was given.</summary>
    public static SortColumn[] Checked(IReadOnlyList<SortColumn> by)
    {
        ArgumentNullException.ThrowIfNull(by);
        return by.Count > 0 && by.All(column => column?.Name is not null && Enum.IsDefined(column.Type))
            ? [.. by]
            : throw new ArgumentException("Give at least one column, each with a name and a known type.", nameof(by));
    }

    /// <summary>The key for a column whose whole name ends in <c>:ip</c>, if the file has one. Such a name needs no quotes.</summary>
    public static SortColumn OrNamedIp(SortColumn column, Func<string, bool> exists) =>
        column.Type == ColumnType.Ip && exists(column.Name + ":ip")
            ? column with { Name = column.Name + ":ip", Type = ColumnType.Auto }
            : column;

    // Each with the length of the quoted name that it starts with, if any.
    private static IEnumerable<(string Text, int Quoted)> Items(string text)
    {
        for (var start = 0; start <= text.Length;)
        {
            var rest = text[start..].TrimStart();
            var quoted = rest.StartsWith('"') ? QuotedLength(rest) : 0;
            var item = rest.IndexOf(',', quoted) is >= 0 and var comma ? rest[..comma] : rest;
            yield return (item, quoted);
            start = text.Length - rest.Length + item.Length + 1;
        }
    }

    private static string Unquoted(string name) => name[1..^1].Replace("\"\"", "\"", StringComparison.Ordinal);

    private static int QuotedLength(string item)
    {
        for (var i = 1; i < item.Length; i++)
        {
            if (item[i] == '"' && (++i == item.Length || item[i] != '"'))
            {
                return i;
            }
        }

        return 0;
    }

    // Options come off the right end for as long as they are known, so a name such as time:utc needs no quotes.
    private static SortColumn ParseOne(string item, int quoted, string text)
    {
        var (type, descending, nullsFirst, ignoreCase) = (ColumnType.Auto, (bool?)null, (bool?)null, false);
        for (int colon; (colon = item.LastIndexOf(':')) >= quoted; item = item[..colon])
        {
            var option = item[(colon + 1)..].Trim().ToLowerInvariant();
            bool agrees;
            if (option is "asc" or "desc")
            {
                agrees = (descending ??= option == "desc") == (option == "desc");
            }
            else if (option is "nulls-first" or "nulls-last")
            {
                agrees = (nullsFirst ??= option == "nulls-first") == (option == "nulls-first");
            }
            else if (option is "ignore-case")
            {
                agrees = ignoreCase = true;
            }
            else if (TypeNamed(option) is { } named)
            {
                agrees = type == ColumnType.Auto || type == named;
                type = named;
            }
            else
            {
                break;
            }

            if (!agrees)
            {
                throw new SortException($"--by {Excerpt.Of(text)}: ':{option}' contradicts another option of its column");
            }
        }

        item = item.TrimEnd();
        if (quoted > 0 && item.Length > quoted)
        {
            throw new SortException($"--by {Excerpt.Of(text)}: {Excerpt.Of(item[quoted..])} is not an option; the options are {Options}");
        }

        if (item.Length == 0)
        {
            throw new SortException($"--by {Excerpt.Of(text)}: a column's name is missing; write it like city,amount:desc");
        }

        return new SortColumn(quoted > 0 ? Unquoted(item) : item)
        {
            Type = type,
            Descending = descending ?? false,
            NullsFirst = nullsFirst ?? false,
            IgnoreCase = ignoreCase,
        };
    }

    private static ColumnType? TypeNamed(string option) => option switch
    {
        "text" => ColumnType.Text,
        "number" => ColumnType.Number,
        "date" => ColumnType.Date,
        "natural" => ColumnType.Natural,
        "ip" => ColumnType.Ip,
        _ => null,
    };
}
