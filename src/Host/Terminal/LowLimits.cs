using HistoSort.Platform;

namespace HistoSort.Host.Terminal;

/// <summary>
/// Turns a <c>ulimit</c> that is too low into one line that names it. The runtime reports one in many ways, such as an
/// assembly that is missing or a thread that does not start, and some of them cannot be caught.
/// </summary>
internal static class LowLimits
{
    // The runtime keeps two descriptors for each assembly that it loads, and ends the process if it cannot load the first few.
    private const int FewestFilesWithJit = 40;

    // Under these, a failure that nothing else explains is put down to the limit.
    private const int AmpleFiles = 256;
    private const long AmpleMemory = 256 << 20;

    private static string OutOfFiles => $"too many open files; {ProcessLimits.RaiseOpenFiles}";

    private static string OutOfMemory =>
        $"out of memory; {(ProcessLimits.RaiseMemory is { } cure ? $"{cure}, or " : "")}give -S a smaller size";

    /// <summary>Prepares the process for its limits. Returns the error if not even a small job can run within them.</summary>
    public static string? Prepare()
    {
        var (files, memory) = (ProcessLimits.OpenFiles, ProcessLimits.MemoryLeft());
        if (files is null or >= AmpleFiles && memory is null)
        {
            return null;
        }

        if (memory is not null)
        {
            ProcessLimits.ShareHeapAmongThreads();
        }

        AppDomain.CurrentDomain.UnhandledException += (_, unhandled) =>
        {
            if (Explain((Exception)unhandled.ExceptionObject) is { } message)
            {
                Messages.WriteLast(message);
                Environment.Exit(ExitCode.Trouble);
            }
        };
        return files < FewestFilesWithJit && !Compilation.IsNative ? OutOfFiles : null;
    }

    /// <summary>The message for a failure that a limit caused; null for any other, and for one that says so itself.</summary>
    public static string? Explain(Exception failure)
    {
        var cause = failure.GetBaseException();
        if (cause is OutOfMemoryException)
        {
            // A thread that cannot get its descriptors is reported in this way too.
            return ProcessLimits.OpenFiles < AmpleFiles && ProcessLimits.RaiseMemory is null ? OutOfFiles : OutOfMemory;
        }

        var codeIsMissing = cause is FileLoadException or DllNotFoundException or BadImageFormatException
            || (cause is FileNotFoundException { FileName: { } name } && name.Contains("PublicKeyToken=", StringComparison.Ordinal));
        if (failure is SortException or IOException or UnauthorizedAccessException && !codeIsMissing)
        {
            return failure is IOException ? ProcessLimits.Explain(failure) : null;
        }

        return ProcessLimits.MemoryLeft() < AmpleMemory ? OutOfMemory : ProcessLimits.OpenFiles < AmpleFiles ? OutOfFiles : null;
    }
}
