using System.Runtime.InteropServices;

namespace HistoSort.Platform;

/// <summary>Turns what the file system throws into one line for the user.</summary>
internal static class IoError
{
    /// <summary>.NET reports a file that passes the size limit as an argument out of range, and an empty path as a wrong one.</summary>
    public static bool Is(Exception error) => error is IOException or UnauthorizedAccessException or ArgumentException;

    /// <summary>An input's name in a message.</summary>
    public static string InputName(string name) => name == "-" ? "standard input" : name;

    public static SortException Reading(string name, Exception error) => new($"cannot read: {InputName(name)}: {Reason(error)}", error);

    public static SortException Changed(string name) =>
        new($"{name} changed while it was being sorted; nothing was committed. Sort it again once it is at rest");

    public static SortException Writing(string name, Exception error)
    {
        const int NoSpace = 28;
        var cure = error.HResult == NoSpace ? "; free some space or write elsewhere" : "";
        return new($"cannot write: {(name == "-" ? "standard output" : name)}: {Reason(error)}{cure}", error);
    }

    /// <summary>Runs a step of reading the named input.</summary>
    public static T WhileReading<T>(string name, Func<T> step)
    {
        try
        {
            return step();
        }
        catch (Exception error) when (Is(error))
        {
            throw Reading(name, error);
        }
    }

    /// <summary>Runs a step of writing the named output.</summary>
    public static T WhileWriting<T>(string name, Func<T> step)
    {
        try
        {
            return step();
        }
        catch (Exception error) when (Is(error))
        {
            throw Writing(name, error);
        }
    }

    public static void WhileWriting(string name, Action step) => WhileWriting(name, () =>
    {
        step();
        return true;
    });

    /// <summary>Runs clean-up whose failure must not hide the job's own result.</summary>
    public static void Ignore(Action step)
    {
        try
        {
            step();
        }
        catch (Exception error) when (Is(error))
        {
        }
    }

    /// <summary>The system's words for a failure, and the limit to raise if one caused it.</summary>
    public static string Reason(Exception error) => ProcessLimits.Explain(error) ?? error switch
    {
        DirectoryNotFoundException or FileNotFoundException => "No such file or directory",
        UnauthorizedAccessException => "Permission denied",
        ArgumentOutOfRangeException => "File too large",
        IOException { HResult: > 0 } => Marshal.GetPInvokeErrorMessage(error.HResult),
        _ => error.Message,
    };
}
