namespace HistoSort.Storage.Input;

/// <summary>A split holds a broken record. It crosses the wire whole, so the driver can name the file and the line.</summary>
/// <param name="message">The fault and its cure.</param>
/// <param name="split">The split.</param>
/// <param name="place">Lines before the fault in the split, or bytes for a format without lines.</param>
internal sealed class BadSplitException(string message, int split, long place) : SortException(message)
{
    public int Split => split;

    public long Place => place;
}
