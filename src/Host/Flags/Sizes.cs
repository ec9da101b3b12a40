using System.Globalization;

namespace HistoSort.Host.Flags;

/// <summary>Numbers with units.</summary>
internal static class Sizes
{
    private const string Units = "KMGTPEZY";

    /// <summary>A size as GNU's <c>-S</c> takes it: a bare number counts KiB, and <c>%</c> is a share of the memory.</summary>
    public static long Memory(string text, string flag)
    {
        var unit = text.EndsWith('%') ? GC.GetGCMemoryInfo().TotalAvailableMemoryBytes / 100.0 : Unit(text, 1024, bare: 1024);
        return Math.Max(1, Scale(text, unit, flag, "a whole number and one of b, K, M, G, T or %, such as 512M"));
    }

    /// <summary>A size in which a bare number counts bytes.</summary>
    public static long Bytes(string text, string flag) =>
        Scale(text, Unit(text, 1024, bare: 1), flag, "a whole number of bytes, or one with K, M or G");

    /// <summary>A count, in which K, M and G are powers of 1000.</summary>
    public static long Count(string text, string flag) =>
        Scale(text, Unit(text, 1000, bare: 1), flag, "a whole number, such as 5000 or 10M");

    private static double? Unit(string text, double radix, double bare) => text switch
    {
        [.., >= '0' and <= '9'] => bare,
        [.., 'b'] when radix == 1024 => 1,
        [.., var last] when Units.IndexOf(char.ToUpperInvariant(last)) is >= 0 and var power => Math.Pow(radix, power + 1),
        _ => null,
    };

    private static long Scale(string text, double? unit, string flag, string expected)
    {
        var digits = text is [.., >= '0' and <= '9'] or [] ? text : text.Length > 1 || text is "%" ? text[..^1] : "1";
        if (unit is null || !ulong.TryParse(
            digits, NumberStyles.AllowLeadingWhite | NumberStyles.AllowLeadingSign, CultureInfo.InvariantCulture, out var number))
        {
            throw new SortException($"invalid {flag} argument '{text}'; give {expected}");
        }

        return number * unit.Value < long.MaxValue
            ? (long)(number * unit.Value)
            : throw new SortException($"{flag} argument '{text}' is too large");
    }
}
