namespace HistoSort;

/// <summary>A job cannot go on. The message is one line for the user: what is wrong, where, and the cure.</summary>
public class SortException : Exception
{
    /// <summary>Creates the exception with the line to show.</summary>
    public SortException(string message, Exception? innerException = null)
        : base(message, innerException)
    {
    }

    /// <summary>The temporary disk is full or broken. That is the fault of one machine, so another may still do the work.</summary>
    internal bool IsTempDiskFault { get; init; }
}
