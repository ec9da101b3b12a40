using HistoSort.Platform;
using HistoSort.Records;

namespace HistoSort.Storage.Input;

/// <summary>Names a place in an input for a message.</summary>
internal static class Places
{
    /// <param name="format">The input's format.</param>
    /// <param name="name">The input.</param>
    /// <param name="place">The lines before it, or the bytes for a format without lines.</param>
    public static string Name(RecordFormat format, string name, long place)
    {
        name = IoError.InputName(name);
        return format is IContainerFormat ? name : format.CountLines([]) is null ? $"{name}: byte {place}" : $"{name}: line {place + 1}";
    }
}
