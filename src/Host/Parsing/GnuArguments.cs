using System.CommandLine;

namespace HistoSort.Host.Parsing;

/// <summary>
/// Reads arguments as GNU's getopt_long does and writes them in the one form that System.CommandLine cannot misread:
/// every option by its full name with its value attached, then <c>--</c> and the operands. Left alone, that library
/// takes <c>-t=</c> and <c>-t:</c> for empty values and an unknown flag for a file, and knows no abbreviations.
/// </summary>
internal sealed class GnuArguments
{
    private readonly Command _command;
    private readonly Queue<string> _rest;
    private readonly List<(Option Option, string? Value)> _found = [];

    private GnuArguments(Command command, Queue<string> rest) => (_command, _rest) = (command, rest);

    public static List<string> Normalize(Command command, ReadOnlySpan<string> args) =>
        new GnuArguments(command, new Queue<string>(args.ToArray())).Read();

    public static Option? Find(Command command, string name)
    {
        foreach (var option in command.Options)
        {
            if (option.Name == name || option.Aliases.Contains(name))
            {
                return option;
            }
        }

        return null;
    }

    private static bool IsSwitch(Option option) => option.ValueType == typeof(bool) || option.Arity.MaximumNumberOfValues == 0;

    private List<string> Read()
    {
        List<string> operands = [];
        while (_rest.TryDequeue(out var arg) && arg != "--")
        {
            if (arg is ['-', '-', ..])
            {
                ReadLong(arg);
            }
            else if (arg is ['-', _, ..])
            {
                ReadBundle(arg);
            }
            else if (!TryReadObsoleteKey(arg))
            {
                operands.Add(arg);
                if (SortLink.IsActive && Environment.GetEnvironmentVariable("POSIXLY_CORRECT") is not null)
                {
                    ReadOperandsOnly(operands);
                }
            }
        }

        List<string> tokens = [];
        foreach (var (option, value) in _found)
        {
            tokens.Add(string.IsNullOrEmpty(value) ? option.Name : $"{option.Name}={value}");
            if (value is "")
            {
                tokens.Add(value);
            }
        }

        tokens.Add("--");
        tokens.AddRange(operands);
        tokens.AddRange(_rest);
        return tokens;
    }

    private void ReadLong(string arg)
    {
        var equals = arg.IndexOf('=');
        var name = equals < 0 ? arg : arg[..equals];
        var option = Find(_command, name) ?? Require(Complete(name));
        if (equals >= 0 && IsSwitch(option))
        {
            throw CommandParser.Usage($"option '{option.Name}' doesn't allow an argument", _command);
        }

        var isOptional = option.Arity is { MinimumNumberOfValues: 0, MaximumNumberOfValues: <= 1 };
        Add(option, equals >= 0 ? arg[(equals + 1)..] : isOptional ? null : TakeValue(option.Name));
    }

    private void ReadBundle(string arg)
    {
        for (var at = 1; at < arg.Length; at++)
        {
            var name = "-" + arg[at];
            if (name == "-y" && _command.Name == "sort")
            {
                // GNU sort ignores this option of Solaris, and takes the next argument for its value only if that is a number.
                if (at + 1 == arg.Length && _rest.TryPeek(out var next) && next.All(char.IsAsciiDigit))
                {
                    _rest.Dequeue();
                }

                return;
            }

            var option = Require(name);
            if (!IsSwitch(option))
            {
                Add(option, at + 1 < arg.Length ? arg[(at + 1)..] : TakeValue(name));
                return;
            }

            Add(option, null);
        }
    }

    // Under its own name the command has always taken +1 for a file, so a file of that name still wins there.
    private bool TryReadObsoleteKey(string arg)
    {
        if (arg is not ['+', ..] || Find(_command, "--key") is null || ObsoleteKey.Start(arg) is not { } key
            || (!SortLink.IsActive && Path.Exists(arg)))
        {
            return false;
        }

        if (_rest.TryPeek(out var end) && end is ['-', >= '0' and <= '9', ..])
        {
            key += "," + (ObsoleteKey.End(_rest.Dequeue()) ?? throw CommandParser.Usage($"invalid end of a key '{end}'", _command));
        }
        else if (SortLink.IsActive && int.TryParse(Environment.GetEnvironmentVariable("_POSIX2_VERSION"), out var posix)
            && posix is >= 200112 and < 200809)
        {
            // This one edition of POSIX says that +1 alone is a file.
            return false;
        }

        Add(Require("--key"), key);
        return true;
    }

    // POSIX takes no option after a file, but for -o.
    private void ReadOperandsOnly(List<string> operands)
    {
        while (_rest.TryDequeue(out var arg))
        {
            if (arg is ['-', 'o', ..] && (arg.Length > 2 || _rest.Count > 0))
            {
                ReadBundle(arg);
            }
            else
            {
                operands.Add(arg);
            }
        }
    }

    private string Complete(string prefix) => Abbreviations.Expand(_command.Name, prefix) switch
    {
        [] => prefix,
        [var only] => only,
        var many => throw CommandParser.Usage($"option '{prefix}' is ambiguous: it could be {string.Join(" or ", many)}", _command),
    };

    private Option Require(string name) => Find(_command, name) ?? throw CommandParser.Usage($"unrecognized option '{name}'", _command);

    private string TakeValue(string name) =>
        _rest.TryDequeue(out var value) ? value : throw CommandParser.Usage($"option '{name}' requires an argument", _command);

    // Where an option holds one value, the last one given wins.
    private void Add(Option option, string? value)
    {
        if (option.Arity.MaximumNumberOfValues <= 1)
        {
            _found.RemoveAll(earlier => earlier.Option == option);
        }

        _found.Add((option, value));
    }
}
