using System.Globalization;
using System.Numerics;
using System.Text;

namespace HistoSort.Tests.CommandLine;

/// <summary>Random sort flags and inputs made to trouble them. Each char of the text stands for one byte.</summary>
internal sealed class RandomCase
{
    private static readonly string[] Words =
    [
        "", "a", "A", "b", "ab", "aB", "a b", "z", "Z", "_", "[", "`", "{", "~", "\0", "\u0001", "a\0", "a\u0001b", "\u0002", "\u007f",
        "\u0080", "\u00ff",
        "\u00c3\u00a9", "\r", "\v", "\n", "a-b", "a.b", "!", "jan", "JAN", "Feb", "march", "ma", "dec", "DECADE", "sept", "an", "may\0",
    ];

    private static readonly string[] Numbers =
    [
        "0", "-0", "00", "0.0", "-0.00", ".", "-", "-.", ".5", "-.5", "5.", "+5", "--5", "1", "01", "10", "100", "9", "-1", "-10", "1.5",
        "1.50", "1.05", "1,000",
        "1\u0080", "1\u00802", "\u00803", "-\u00804.5", "1.\u00802", "9999999999999999", "10000000000000000", "9007199254740993", "1K",
        "1k", "2M", "1m", "0G", "-3G", "1.K",
        "0.1T", "5000M", "1E", "1Z", "1Y", "1R", "1e", "1e3", "1E-3", "1e+", "1000", "0x", "0x10", "0X1.8p3", "0x.8", "0xp1", "0x1p-16445",
        "0x1p-16446",
        "0x1.8p-16446", "0x1p16384", "0xffffffffffffffff8p0", "0xffffffffffffffff7p0", "0x1p68", "inf", "-inf", "Infinity", "+INF", "in",
        "1e4932", "1.2e4932",
        "1e5000", "1e-4950", "1e-4951", "2e-4951", "3.6e-4951", "1e-5000", "1e99999999999999999999", "0e99999999999", "1e400", "1e-400",
        "\f7",
    ];

    private static readonly string[] VersionPieces =
    [
        ".", ".", "..", "~", "-", "0", "00", "1", "01", "9", "10", "a", "b", "Z", "rc", ".tar", ".gz", ".a1", ".~", "123456789",
        "1234567890", "_",
    ];

    // Letters, months and numbers that locales treat in different ways, and bytes that are not UTF-8.
    private static readonly string[] LocalWords =
    [
        .. "é É e E ä Ä å ö o ß ss w v l·l e\u0301 я 中 € ½ 1-2 12 1 2 - . Mär mär MÄR mai maj okt Dez déc. janv. juil. \u00a0 \u200b"
            .Split(' ').Select(word => Encoding.Latin1.GetString(Encoding.UTF8.GetBytes(word))),
        "\u00c3", "\u00e2\u0082", "\u00c0\u00af", "\u00fe", "\u00e4", "\u00c4",
    ];

    private static readonly string[] LocalNumbers =
    [
        "1,5", "1,50", ",5", "-,5", "1.000", "1.000,5", "1,000.5", "1..0", "1,,0", "1.,5", "1,.5", "0.001", "0,001", "-.1", "1,5K", "1.5K",
        "1.000K", "1,000K", "1,K", "1,,0M", "1..0M", "0,0G", "1,5e1", "0x1,8", "1\u00e2\u0080\u00af000", "1 000",
    ];

    private static readonly string[] Orderings = ["n", "g", "h", "M", "V", "d", "i", "di", "dV", "iV", "", "", ""];

    private readonly Random _random;
    private readonly string _favourite;
    private readonly bool _isLocal;

    /// <param name="seed">Decides everything.</param>
    /// <param name="isLocal">Adds what troubles a locale.</param>
    /// <param name="isShuffled">Makes most keys random ones.</param>
    public RandomCase(int seed, bool isLocal = false, bool isShuffled = false)
    {
        (_random, _isLocal) = (new Random(seed), isLocal);
        _favourite = isShuffled ? Pick(["R", "R", "dR", "iR", "RV"]) : Pick(Orderings);
        var separator = Pick([null, null, null, ",", " ", "\t", "=", "-", ".", "0", "\\0"]);
        var terminator = Chance(8) ? "\0" : "\n";
        Flags =
        [
            .. Options() is { Length: > 0 } global && !Chance(3) ? ["-" + global] : Array.Empty<string>(),
            .. Enumerable.Range(0, _random.Next(4)).Select(_ => "-k" + Key()),
            .. separator is null ? [] : new[] { "-t" + separator },
            .. Pick<string[]>([[], [], ["-s"], ["-s"], ["-u"]]),
            .. terminator == "\0" ? ["-z"] : Array.Empty<string>(),
        ];

        var fields = Enumerable.Range(0, _random.Next(1, 60)).Select(_ => Field()).ToArray();
        Inputs = [.. Enumerable.Range(0, Chance(4) ? 3 : 1).Select(_ => Encoding.Latin1.GetBytes(GnuSort.WithoutDifferences(
            Flags,
            string.Join(terminator, Enumerable.Range(0, _random.Next(80)).Select(_ => Line(fields, separator)))
                + (Chance(3) ? "" : terminator))))];
    }

    public string[] Flags { get; }

    public byte[][] Inputs { get; }

    private bool Chance(int oneIn) => _random.Next(oneIn) == 0;

    private T Pick<T>(T[] choices) => choices[_random.Next(choices.Length)];

    private string Maybe(int oneIn, string text) => Chance(oneIn) ? text : "";

    private string Digits(int most, string alphabet = "0123456789") => new(_random.GetItems<char>(alphabet, _random.Next(1, most + 1)));

    private string Options() =>
        (Chance(4) ? Pick(Orderings) : _favourite) + Maybe(4, "b") + Maybe(4, "f") + Maybe(3, "r") + Maybe(60, Pick(Orderings));

    private string Key()
    {
        var field = _random.Next(1, 4);
        var start = field + Maybe(3, "." + _random.Next(1, 6)) + (Chance(3) ? "" : Options());
        return Chance(4)
            ? start
            : $"{start},{(Chance(2) ? field : _random.Next(1, 5))}{Maybe(3, "." + _random.Next(8))}{Maybe(5, "b")}{Maybe(9, "r")}";
    }

    private string Line(string[] fields, string? separator) => string.Join(
        separator switch { null => Pick([" ", "\t", "  ", " \t"]), "\\0" => "\0", _ => separator },
        Enumerable.Range(0, _random.Next(5)).Select(_ => Maybe(6, Pick([" ", "\t", "   "])) + Pick(fields)));

    private string Field() => (Chance(4) ? Pick(Orderings) : _favourite) switch
    {
        "n" or "h" or "g" when _isLocal && Chance(2) => Pick(LocalNumbers),
        _ when _isLocal && Chance(2) => string.Concat(_random.GetItems(LocalWords, _random.Next(1, 4))),
        "n" or "h" => Chance(2)
            ? Pick(Numbers)
            : Maybe(3, "-") + Digits(Pick([2, 18, 90]), Pick(["01", "0123456789"])) + Maybe(3, "." + Digits(50, "0001"))
                + Maybe(4, Digits(1, "KkMmGg")),
        "g" => Chance(2) ? Pick(Numbers) : Maybe(4, "-") + Float(),
        "V" or "dV" or "iV" => string.Concat(_random.GetItems(VersionPieces, _random.Next(5))) + Maybe(9, Pick(Words)),
        _ => Maybe(6, new string('p', _random.Next(70))) + Pick(Words) + Maybe(2, Pick(Words)),
    };

    // Literals that differ about where a long double's precision ends, some of them exactly halfway between two.
    private string Float()
    {
        var halfway = ((BigInteger.One << 64) + _random.Next(6)) * BigInteger.Pow(5, 64);
        return _random.Next(5) switch
        {
            0 => "1." + new string('0', _random.Next(16, 21)) + Digits(3),
            1 => halfway.ToString(CultureInfo.InvariantCulture) + Pick(["e-64", ".0000001e-64", "000e-67"]),
            2 => "0x1." + new string('0', 15) + Digits(25, "00012348f"),
            3 => "1844674407370955161" + Digits(1) + Maybe(2, "." + Digits(2)),
            _ => Digits(2) + Maybe(2, "." + Digits(25)) + "e"
                + (Pick([0, -4948, 4930, -4932]) + _random.Next(-3, 4)).ToString(CultureInfo.InvariantCulture),
        };
    }
}
