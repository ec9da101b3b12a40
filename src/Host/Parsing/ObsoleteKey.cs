using System.Globalization;
using HistoSort.Records.Lines;

namespace HistoSort.Host.Parsing;

/// <summary>Turns the keys of old scripts, such as <c>+1 -2n</c>, which count from 0, into those of <c>-k</c>.</summary>
internal static class ObsoleteKey
{
    /// <summary>The start of a key for <c>+F[.C][OPTS]</c>; null for anything else.</summary>
    public static string? Start(string arg) =>
        arg is ['+', ..] && Read(arg) is var (field, offset, options) ? $"{field + 1}.{offset + 1}{options}" : null;

    /// <summary>The end of a key for <c>-F[.C][OPTS]</c>; null if that is not its form.</summary>
    public static string? End(string arg) => Read(arg) is var (field, offset, options)
        ? $"{(offset > 0 ? field + 1 : Math.Max(1, field))}.{offset}{options}"
        : null;

    private static (long Field, long Offset, string Options)? Read(string arg)
    {
        var position = arg.AsSpan(1).TrimEnd(LineKey.Letters);
        var dot = position.IndexOf('.');
        return Count(dot < 0 ? position : position[..dot]) is { } field && (dot < 0 ? 0 : Count(position[(dot + 1)..])) is { } offset
            ? (field, offset, arg[(1 + position.Length)..])
            : null;
    }

    private static long? Count(ReadOnlySpan<char> digits) => digits.IsEmpty || digits.ContainsAnyExceptInRange('0', '9')
        ? null
        : int.TryParse(digits, CultureInfo.InvariantCulture, out var count) ? count : int.MaxValue;
}
