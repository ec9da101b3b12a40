namespace HistoSort.Platform;

/// <summary>A connection broke. The job tries again, or goes on without the peer.</summary>
internal sealed class PeerLostException(string message, Exception? innerException = null) : Exception(message, innerException);
