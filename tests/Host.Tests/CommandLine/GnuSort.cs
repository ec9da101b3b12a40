using System.ComponentModel;
using System.Text;
using System.Text.RegularExpressions;

namespace HistoSort.Tests.CommandLine;

/// <summary>The installed GNU sort, and the inputs on which it differs from our reference, which is 9.1 on x86-64.</summary>
internal static partial class GnuSort
{
    /// <summary>All that is known to vary between GNU's releases and processors.</summary>
    public static readonly KnownDifference[] Differences =
    [
        // Later releases know the units R and Q.
        new('h', ["1R", "1K"], @"(?<=\d[.,]?[\x00-\x1f]*)[RrQq]", "x"),

        // Later releases never take a whole name for a suffix. Where a key can start at any dot, no suffix is left.
        new('V', [".b", ".a.b-"], @"(?<![A-Za-z1-9])\.", "_", PatternWithOffsets: @"\."),

        // The byte 0x80 passes for a thousands separator only where char is signed.
        new('n', ["5", "1\u00802"], @"\x80", "_"),
        new('h', ["5", "1\u00802"], @"\x80", "_"),

        // Other processors' long double is more precise or less so.
        new('g', ["1.00000000000000000002", "1.00000000000000000001", "1.0000000000000000002"], @"\d{14,}|(?<=[ep]-?)\d{3,}", "1"),
    ];

    public static bool IsInstalled { get; } = IsSupported(VersionText());

    private static KnownDifference[] Found => field ??= Array.FindAll(Differences, difference => difference.IsFound());

    public static bool IsSupported(string versionText) =>
        VersionPattern().Match(versionText) is { Success: true } found && Version.Parse(found.Groups[1].Value) >= new Version(9, 1);

    public static ProcessResult Run(string[] args, byte[]? input = null, string locale = "C") =>
        HistoSortProcess.RunProgram("env", [$"LC_ALL={locale}", "LANGUAGE=C", "sort", .. args], input ?? []);

    /// <summary>The input without what the installed GNU sort is known to treat in another way under these flags.</summary>
    public static string WithoutDifferences(string[] flags, string input) =>
        Found.Aggregate(input, (text, difference) => difference.Remove(flags, text));

    private static string VersionText()
    {
        try
        {
            return Run(["--version"]).Output;
        }
        catch (Win32Exception)
        {
            return "";
        }
    }

    [GeneratedRegex(@"\(GNU coreutils\) (\d+\.\d+)")]
    private static partial Regex VersionPattern();
}

/// <summary>A difference between GNU sorts. It is found by trying it, since distributions patch their releases.</summary>
/// <param name="Option">The ordering that it bears on.</param>
/// <param name="Sorted">Lines that the reference leaves as they are, sorting stably.</param>
/// <param name="Pattern">The text that can show it.</param>
/// <param name="Replacement">Harmless text in its place.</param>
/// <param name="PatternWithOffsets">The same where a key can start inside a field.</param>
internal sealed record KnownDifference(char Option, string[] Sorted, string Pattern, string Replacement, string? PatternWithOffsets = null)
{
    public byte[] Example => Encoding.Latin1.GetBytes(string.Join('\n', Sorted) + '\n');

    public bool IsFound() => !GnuSort.Run([$"-s{Option}"], Example).OutputBytes.SequenceEqual(Example);

    public string Remove(string[] flags, string input) => flags.Any(flag => flag.Contains(Option))
        ? Regex.Replace(input, (flags.Any(flag => flag.Contains('.')) ? PatternWithOffsets : null) ?? Pattern, Replacement)
        : input;
}
