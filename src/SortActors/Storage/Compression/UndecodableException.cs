namespace HistoSort.Storage.Compression;

/// <summary>Compressed data that may well be whole, but that only another program can decode.</summary>
/// <param name="reason">Why.</param>
/// <param name="command">A command that writes the content to standard output.</param>
internal sealed class UndecodableException(string reason, string command) : Exception($"{reason}; pipe it in with '{command}'");
