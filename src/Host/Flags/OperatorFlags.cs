using System.CommandLine;
using System.Globalization;

namespace HistoSort.Host.Flags;

/// <summary><c>--count</c> and <c>--limit</c>, which <c>sort</c> and <c>verify</c> share.</summary>
internal sealed class OperatorFlags(Command command)
{
    private readonly Option _count = command.AddSwitch("--count", null, "Each key once, with its number of records, as sort | uniq -c");
    private readonly Option _limit = command.AddValue("--limit", null, "K", "Only the first K records, as sort | head -n K");

    public bool Count(ParseResult parsed) => parsed.Has(_count);

    public long? Limit(ParseResult parsed) =>
        parsed.Text(_limit) is not { } text ? null
        : long.TryParse(text, NumberStyles.None, CultureInfo.InvariantCulture, out var limit) ? limit
        : throw FlagValues.Invalid(_limit, text, "a whole number from 0 up");
}
