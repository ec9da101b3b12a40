using HistoSort.Records;

namespace HistoSort;

/// <summary>A kind of file together with the order of its records.</summary>
public abstract class FileFormat
{
    private protected FileFormat()
    {
    }

    /// <summary>The curve that orders a table, and the number of its keys. A format that is resolved still lacks its quantiles.</summary>
    internal virtual (Curve Curve, int Columns)? CurveThrough => null;

    /// <summary>Settles all that the user left open by looking at the first input that is not empty.</summary>
    /// <param name="first">That input, or the last one if all are empty.</param>
    /// <param name="unique">Equal keys will be dropped, so nothing may break their ties.</param>
    internal abstract RecordFormat Resolve(IInputHead first, bool unique);

    /// <summary>The same, for a format that has to see <paramref name="all"/> the inputs before it can be settled.</summary>
    internal virtual RecordFormat Resolve(IInputHead first, bool unique, IReadOnlyList<IInputHead> all) => Resolve(first, unique);
}
