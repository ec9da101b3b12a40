using System.Globalization;
using System.Text;

namespace HistoSort.Records.Columns;

/// <summary>Finds the column that a user means among a file's names.</summary>
internal static class ColumnLookup
{
    private const int MaxListed = 40;

    /// <summary>The index of the column with this name or, failing that, this number from 1.</summary>
    /// <param name="names">The file's columns, in order.</param>
    /// <param name="wanted">What the user typed.</param>
    /// <param name="file">The file, for messages.</param>
    /// <exception cref="SortException">No column matches, or several match equally well.</exception>
    public static int Find(IReadOnlyList<string> names, string wanted, string file)
    {
        var matches = Matches(names, wanted);
        if (matches.Count > 1)
        {
            var numbers = string.Join(" and ", matches.Take(MaxListed).Select(index => index + 1));
            throw new SortException($"{file}: columns {numbers} are each named {Excerpt.Of(wanted)}; give --by the number of one");
        }

        return matches.Count == 1 ? matches[0]
            : Number(wanted) is { } number && number <= names.Count ? number - 1
            : throw new SortException($"{file}: no column {Excerpt.Of(wanted)}{Advice(names, wanted)}");
    }

    /// <summary>The columns with exactly this name; failing that, but for spaces around it; failing that, in any case.</summary>
    public static List<int> Matches(IReadOnlyList<string> names, string wanted)
    {
        var matches = new List<int>();
        for (var leniency = 0; leniency < 3 && matches.Count == 0; leniency++)
        {
            for (var i = 0; i < names.Count; i++)
            {
                if (leniency switch { 0 => names[i] == wanted, 1 => names[i].Trim() == wanted.Trim(), _ => SameName(names[i], wanted) })
                {
                    matches.Add(i);
                }
            }
        }

        return matches;
    }

    /// <summary>Whether two names differ at most in case and spacing.</summary>
    public static bool SameName(string first, string second)
    {
        static ReadOnlySpan<char> TakeWord(ref ReadOnlySpan<char> text)
        {
            var word = text.TrimStart();
            var length = word.IndexOfAny(" \t\r\n\u00A0") is >= 0 and var space ? space : word.Length;
            text = word[length..];
            return word[..length];
        }

        for (ReadOnlySpan<char> one = first, other = second; !one.IsEmpty || !other.IsEmpty;)
        {
            if (!TakeWord(ref one).Equals(TakeWord(ref other), StringComparison.OrdinalIgnoreCase))
            {
                return false;
            }
        }

        return true;
    }

    /// <summary>The column's number from 1, if the text is one.</summary>
    public static int? Number(string wanted) =>
        int.TryParse(wanted.AsSpan().Trim(), NumberStyles.None, CultureInfo.InvariantCulture, out var number) && number > 0 ? number : null;

    /// <summary>Ends a message about a miss with the likely cause and the list of columns.</summary>
    public static string Advice(IReadOnlyList<string> names, string wanted)
    {
        if (names.Count == 0)
        {
            return "";
        }

        var advice = new StringBuilder();
        var colon = wanted.LastIndexOf(':');
        if (colon > 0 && Matches(names, wanted[..colon]).Count > 0)
        {
            advice.Append(
                CultureInfo.InvariantCulture, $" ({Excerpt.Of(wanted[colon..])} is not an option; the options are {ColumnSyntax.Options})");
        }
        else if (names.FirstOrDefault(name => name.Contains(',') && Matches(name.Split(','), wanted).Count > 0) is { } withComma)
        {
            advice.Append(
                CultureInfo.InvariantCulture, $" (a name with a comma needs double quotes: --by {Excerpt.Of($"\"{withComma}\"")})");
        }
        else if (!wanted.All(char.IsAsciiDigit))
        {
            // A nested field is often asked for by its last name alone.
            var nearest = names.FirstOrDefault(name => name.EndsWith("." + wanted, StringComparison.OrdinalIgnoreCase))
                ?? names.MinBy(name => name.Length == 0 ? int.MaxValue : Distance(name, wanted))!;
            advice.Append(CultureInfo.InvariantCulture, $" (the nearest is {Excerpt.Of(nearest)})");
        }

        advice.Append("; the columns are ").AppendJoin(", ", names.Take(MaxListed).Select(Excerpt.Of));
        return names.Count > MaxListed ? $"{advice} and {names.Count - MaxListed} more" : advice.ToString();
    }

    /// <summary>The edits that turn one name into the other, apart from case.</summary>
    public static int Distance(string name, string wanted)
    {
        const int Compared = 200;
        static string Simplified(string text) => text[..Math.Min(text.Length, Compared)].Trim().ToUpperInvariant();

        var (from, to) = (Simplified(name), Simplified(wanted));
        var costs = Enumerable.Range(0, to.Length + 1).ToArray();
        foreach (var letter in from)
        {
            var diagonal = costs[0]++;
            for (var i = 1; i < costs.Length; i++)
            {
                (diagonal, costs[i]) = (costs[i], Math.Min(diagonal + (letter == to[i - 1] ? 0 : 1), Math.Min(costs[i], costs[i - 1]) + 1));
            }
        }

        return costs[^1];
    }
}
