using System.CommandLine;

namespace HistoSort.Host.Flags;

internal enum CheckMode
{
    None,
    Diagnose,
    Quiet,
}

/// <summary><c>-c</c>, <c>-C</c> and <c>--check</c>. Only the long form takes a value, so each is an option of its own.</summary>
internal sealed class CheckFlags
{
    private readonly Option _diagnose;
    private readonly Option _quiet;
    private readonly Option _check;

    public CheckFlags(Command command)
    {
        _diagnose = command.AddSwitch("-c", null, "Do not sort: name the first record that is out of order, and exit with 1");
        _quiet = command.AddSwitch("-C", null, "The same as -c, without the message");
        _check = command.AddValue("--check", null, "WORD", "The same as -c, or as -C if quiet or silent: diagnose-first|quiet|silent");
        _check.Arity = ArgumentArity.ZeroOrOne;
    }

    public CheckMode Read(ParseResult parsed)
    {
        var word = parsed.Text(_check) is { } text ? FlagValues.Word(_check, text, "diagnose-first", "quiet", "silent")
            : parsed.Has(_check) ? 0 : -1;
        return (parsed.Has(_diagnose) || word == 0, parsed.Has(_quiet) || word > 0) switch
        {
            (true, true) => throw new SortException("options '-cC' are incompatible; give one of them"),
            (true, _) => CheckMode.Diagnose,
            (_, true) => CheckMode.Quiet,
            _ => CheckMode.None,
        };
    }
}
