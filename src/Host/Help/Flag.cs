using System.CommandLine;

namespace HistoSort.Host.Help;

/// <summary>What a flag's value can be completed with.</summary>
internal enum ValueKind
{
    None,
    Text,
    File,
    Folder,
    Locale,
    Choice,
}

/// <summary>A flag as the help, the manual page and the completions show it. All of it comes from the flag's definition.</summary>
internal sealed class Flag(Option option)
{
    /// <summary>The short names first.</summary>
    public string[] Names { get; } = [.. option.Aliases.Prepend(option.Name).OrderBy(name => name.Length)];

    public string Name => option.Name;

    public string Description => option.Description ?? "";

    /// <summary>What its value is called; null if it takes none.</summary>
    public string? Value => option.Arity.MaximumNumberOfValues == 0 || option.ValueType == typeof(bool) ? null : option.HelpName;

    /// <summary>The value may be left out, so it is only ever attached with <c>=</c>.</summary>
    public bool IsValueOptional => Value is not null && option.Arity.MinimumNumberOfValues == 0;

    /// <summary>The value as it follows the last name.</summary>
    public string ValueSuffix => Value is null ? "" : IsValueOptional ? $"[={Value}]" : $" {Value}";

    /// <summary>The words of a value named like <c>a|b</c>, or of a list like <c>a, b or c</c> that ends the description.</summary>
    public string[] Choices => Value?.Contains('|') == true ? Value.Split('|') : ListedIn(Description);

    public ValueKind Kind => Value switch
    {
        null => ValueKind.None,
        "FILE" or "INPUT" => ValueKind.File,
        "DIR" => ValueKind.Folder,
        _ when Name == "--locale" => ValueKind.Locale,
        _ => Choices.Length > 0 ? ValueKind.Choice : ValueKind.Text,
    };

    public static string[] ListedIn(string description) =>
        description.Split(" (")[0].Split(": ")[^1].Split([", ", " or ", "|"], StringSplitOptions.None) is { Length: > 2 } words
            && words.All(word => word.All(c => char.IsAsciiLetterLower(c) || char.IsAsciiDigit(c) || c == '-')) ? words : [];

    public static Flag[] Of(Command command) => [.. command.Options.Where(option => !option.Hidden).Select(option => new Flag(option))];
}
