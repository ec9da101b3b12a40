using HistoSort.Records;
using HistoSort.Records.JsonLines;

namespace HistoSort;

/// <summary>One JSON value on each line. A missing key is null.</summary>
/// <param name="by">The keys, each a dotted path such as <c>user.name</c> or <c>tags.0</c>.</param>
public sealed class JsonLinesFormat(IReadOnlyList<SortColumn> by) : TableFormat(by)
{
    internal override RecordFormat Resolve(IInputHead first, bool unique) => JsonResolver.Resolve(first, this, unique);
}
