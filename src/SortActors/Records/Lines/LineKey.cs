using System.Numerics;
using static HistoSort.LineOrdering;

namespace HistoSort.Records.Lines;

/// <summary>One end of a key.</summary>
/// <param name="Field">The fields before it.</param>
/// <param name="Offset">The bytes of its field before it. For a key's end, 0 stands for the whole field.</param>
/// <param name="SkipBlanks">The offset counts from the field's first byte that is not a blank.</param>
internal readonly record struct KeyPosition(int Field, int Offset, bool SkipBlanks);

/// <summary>A parsed <c>-k</c>, with the global options that it inherits.</summary>
internal sealed record LineKey(KeyPosition Start, KeyPosition End, LineOrdering Ordering)
{
    /// <summary>Stands for every larger count: no line has this many fields or bytes.</summary>
    public const int Beyond = 1 << 30;

    /// <summary>The letters of <see cref="LineOrdering"/>'s options, in the order of their bits.</summary>
    public const string Letters = "bdfghiMnrVR";

    private const LineOrdering Numbers = GeneralNumeric | HumanNumeric | Month | Numeric;

    /// <summary>The keys in force; none if whole lines compare as bytes.</summary>
    public static LineKey[] ParseAll(IReadOnlyList<string> specs, LineOrdering global)
    {
        if (specs.Count == 0)
        {
            return (global & ~Reverse) == None ? [] : [Parse("1", global)];
        }

        var keys = new LineKey[specs.Count];
        for (var i = 0; i < keys.Length; i++)
        {
            keys[i] = Parse(specs[i], global);
        }

        return keys;
    }

    private static LineKey Parse(string spec, LineOrdering global)
    {
        var at = 0;
        var (start, ordering) = ReadPosition(spec, ref at, isStart: true);
        var end = new KeyPosition(Beyond, 0, SkipBlanks: false);
        if (Accept(spec, ref at, ','))
        {
            (end, var more) = ReadPosition(spec, ref at, isStart: false);
            ordering |= more;
        }

        if (at < spec.Length)
        {
            throw Invalid(spec, $"stray character '{spec[at]}'");
        }

        if (ordering == None)
        {
            ordering = global;
            start = start with { SkipBlanks = (global & IgnoreLeadingBlanks) != None };
            end = end with { SkipBlanks = start.SkipBlanks };
        }

        RequireCompatible(ordering);
        return new LineKey(start, end, ordering);
    }

    private static (KeyPosition Position, LineOrdering Ordering) ReadPosition(string spec, ref int at, bool isStart)
    {
        var field = ReadCount(spec, ref at) - 1;
        var offset = Accept(spec, ref at, '.') ? ReadCount(spec, ref at) - (isStart ? 1 : 0) : 0;
        if (field < 0 || offset < 0)
        {
            throw Invalid(spec, field < 0 ? "field number is zero" : "character offset is zero");
        }

        var ordering = None;
        for (int bit; at < spec.Length && (bit = Letters.IndexOf(spec[at])) >= 0; at++)
        {
            ordering |= (LineOrdering)(1 << bit);
        }

        return (new KeyPosition(field, offset, (ordering & IgnoreLeadingBlanks) != None), ordering);
    }

    private static int ReadCount(string spec, ref int at)
    {
        while (at < spec.Length && spec[at] is ' ' or (>= '\t' and <= '\r'))
        {
            at++;
        }

        Accept(spec, ref at, '+');
        var (first, count) = (at, 0L);
        for (; at < spec.Length && char.IsAsciiDigit(spec[at]); at++)
        {
            count = Math.Min(Beyond, (count * 10) + spec[at] - '0');
        }

        return at > first ? (int)count : throw Invalid(spec, "a number is missing");
    }

    private static bool Accept(string spec, ref int at, char expected)
    {
        var found = at < spec.Length && spec[at] == expected;
        at += found ? 1 : 0;
        return found;
    }

    private static void RequireCompatible(LineOrdering ordering)
    {
        var text = ordering & (LineOrdering.Dictionary | IgnoreNonPrinting | LineOrdering.Version | LineOrdering.Random);
        if (BitOperations.PopCount((uint)(ordering & Numbers)) + (text == None ? 0 : 1) > 1)
        {
            var clashing = (int)((ordering & Numbers) | text);
            var letters = string.Concat(Letters.Where((_, bit) => ((clashing >> bit) & 1) == 1));
            throw new SortException($"options '-{letters}' are incompatible; give a key one way to compare");
        }
    }

    private static SortException Invalid(string spec, string fault) =>
        new($"invalid key '{spec}': {fault}; write FIELD[.CHAR][OPTIONS][,FIELD[.CHAR][OPTIONS]], counting from 1");
}
