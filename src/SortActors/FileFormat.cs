using HistoSort.Records;

namespace HistoSort;

/// <summary>A kind of file together with the order of its records.</summary>
public abstract class FileFormat
{
    private protected FileFormat()
    {
    }

    /// <summary>Turns the paths as given into files, for a format that also takes folders.</summary>
    internal virtual IReadOnlyList<string> Expand(IReadOnlyList<string> paths) => paths;

    /// <summary>Settles all that the user left open by looking at the first input that is not empty.</summary>
    /// <param name="first">That input, or the last one if all are empty.</param>
    /// <param name="unique">Equal keys will be dropped, so nothing may break their ties.</param>
    internal abstract RecordFormat Resolve(IInputHead first, bool unique);
}
