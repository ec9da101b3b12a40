using System.Runtime.CompilerServices;
using System.Text;
using HistoSort.Host.Parsing;
using HistoSort.Platform;

namespace HistoSort.Host.Terminal;

/// <summary>Standard error.</summary>
internal static class Messages
{
    private static readonly Lock s_last = new();

    /// <summary>Writes the error that ends the process. Another thread that fails too waits here until it has ended.</summary>
    public static void WriteLast(string text)
    {
        if (!s_last.IsHeldByCurrentThread)
        {
            s_last.Enter();
            Write(text);
        }
    }

    public static void Warn(string? warning)
    {
        if (warning is not null)
        {
            Write($"warning: {warning}");
        }
    }

    public static void WarnAll(IEnumerable<string> warnings)
    {
        foreach (var warning in warnings)
        {
            Warn(warning);
        }
    }

    /// <summary>Writes one line that starts with the program's name.</summary>
    public static void Write(string text) =>
        WriteRaw(Encoding.UTF8.GetBytes($"{SortLink.ProgramName}: {text.ReplaceLineEndings(" ")}\n"));

    public static void WriteRaw(ReadOnlySpan<byte> bytes)
    {
        try
        {
            // The console's stream would switch the terminal's keypad mode and leave it so.
            using var error = OperatingSystem.IsWindows() ? OpenConsole() : DescriptorStream.Borrow(2);
            error.Write(bytes);
        }
        catch (Exception failure) when (IoError.Is(failure))
        {
            // There is nowhere left to complain, and the exit code must still be the job's.
        }
    }

    // Apart, so that a process with no descriptor to spare need not load the console's assembly to say so.
    [MethodImpl(MethodImplOptions.NoInlining)]
    private static Stream OpenConsole() => Console.OpenStandardError();
}
