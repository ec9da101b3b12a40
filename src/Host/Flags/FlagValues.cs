using System.CommandLine;
using System.CommandLine.Parsing;
using System.Globalization;

namespace HistoSort.Host.Flags;

/// <summary>
/// Declares options and reads their values. Values are taken as text and converted here, so that a refusal says what
/// would be right, and so that start-up compiles no generic code for each type of option.
/// </summary>
internal static class FlagValues
{
    public static Option<bool> AddSwitch(this Command command, string name, string? alias, string description) =>
        Add(command, new Option<bool>(name) { Description = description, Arity = ArgumentArity.Zero }, alias);

    public static Option<string> AddValue(this Command command, string name, string? alias, string value, string description) =>
        Add(command, new Option<string>(name) { Description = description, HelpName = value, Arity = ArgumentArity.ExactlyOne }, alias);

    public static Option<string[]> AddList(this Command command, string name, string? alias, string value, string description) =>
        Add(
            command,
            new Option<string[]>(name)
            {
                Description = description,
                HelpName = value,
                Arity = ArgumentArity.OneOrMore,
                CustomParser = Texts,
            },
            alias);

    public static Argument<string[]> AddOperands(this Command command, string name, string description)
    {
        var operands = new Argument<string[]>(name) { Description = description, Arity = ArgumentArity.ZeroOrMore, CustomParser = Texts };
        command.Arguments.Add(operands);
        return operands;
    }

    public static bool Has(this ParseResult parsed, Option option) => parsed.GetResult(option) is { Implicit: false };

    public static string[] All(this ParseResult parsed, Symbol symbol) => parsed.GetResult(symbol) is { } result ? Texts(result) : [];

    /// <summary>The option's value, or null. It may be repeated, but only with the same value.</summary>
    public static string? Text(this ParseResult parsed, Option option)
    {
        var values = parsed.All(option);
        return Array.Find(values, value => value != values[0]) is { } other
            ? throw new SortException($"{option.Name} is given as both '{values[0]}' and '{other}'; give it once")
            : values is [var first, ..] ? first : null;
    }

    public static int? Integer(this ParseResult parsed, Option option, int least, int most = int.MaxValue)
    {
        if (parsed.Text(option) is not { } text)
        {
            return null;
        }

        return int.TryParse(text, CultureInfo.InvariantCulture, out var value) && value >= least && value <= most
            ? value
            : throw Invalid(
                option, text, most == int.MaxValue ? $"a whole number from {least} up" : $"a whole number from {least} to {most}");
    }

    public static double? Number(this ParseResult parsed, Option option, Func<double, bool> isValid, string expected) =>
        parsed.Text(option) is { } text ? Number(option, text, isValid, expected) : null;

    public static double Number(Option option, string text, Func<double, bool> isValid, string expected) =>
        double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out var value) && double.IsFinite(value) && isValid(value)
            ? value
            : throw Invalid(option, text, expected);

    /// <summary>The member of an enum that the value names, in any case and with or without dashes between its words.</summary>
    public static T Choice<T>(this ParseResult parsed, Option option, string names, T fallback) where T : struct, Enum =>
        parsed.Text(option) is { } text ? Choose<T>(option, text, names) : fallback;

    /// <summary>The place of the word that a value names or, as in GNU's tools, abbreviates.</summary>
    public static int Word(Option option, string text, params string[] words)
    {
        var matches = Array.FindAll(words, word => word.StartsWith(text, StringComparison.Ordinal));
        return matches is [var only]
            ? Array.IndexOf(words, only)
            : throw new UnknownWordException(Invalid(option, text, $"one of {string.Join(", ", words)}").Message);
    }

    public static SortException Invalid(Option option, string text, string expected) =>
        new($"invalid {option.Name} argument '{text}'; give {expected}");

    // The library's own parser makes its arrays by reflection, which is a fortieth of the native command's start.
    private static string[] Texts(SymbolResult result)
    {
        var texts = new string[result.Tokens.Count];
        for (var i = 0; i < texts.Length; i++)
        {
            texts[i] = result.Tokens[i].Value;
        }

        return texts;
    }

    private static T Choose<T>(Option option, string text, string names) where T : struct, Enum
    {
        var at = Array.FindIndex(Enum.GetNames<T>(), name => name.Equals(text.Replace("-", ""), StringComparison.OrdinalIgnoreCase));
        return at >= 0 ? Enum.GetValues<T>()[at] : throw Invalid(option, text, $"one of {names}");
    }

    private static T Add<T>(Command command, T option, string? alias) where T : Option
    {
        if (alias is not null)
        {
            option.Aliases.Add(alias);
        }

        command.Options.Add(option);
        return option;
    }
}

/// <summary>A value that is none of its option's words. It is the one misuse for which GNU sort exits with 1.</summary>
internal sealed class UnknownWordException(string message) : SortException(message);
