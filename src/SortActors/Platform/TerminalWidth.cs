using System.Runtime.InteropServices;

namespace HistoSort.Platform;

/// <summary>How many columns the terminal on standard error has.</summary>
internal static partial class TerminalWidth
{
    private const int Usual = 80;

    /// <summary>On Unix the console's own property would switch the terminal's keypad mode and leave it so.</summary>
    public static int Get()
    {
        const nuint GetWindowSize = 0x5413;
        return OperatingSystem.IsWindows() ? Console.WindowWidth
            : OperatingSystem.IsLinux() && Control(2, GetWindowSize, out var size) == 0 && size.Columns > 0 ? size.Columns
            : int.TryParse(Environment.GetEnvironmentVariable("COLUMNS"), out var columns) && columns > 0 ? columns
            : Usual;
    }

    [LibraryImport("libc", EntryPoint = "ioctl")]
    private static partial int Control(int descriptor, nuint request, out WindowSize size);

    private readonly record struct WindowSize(ushort Rows, ushort Columns, ushort PixelsWide, ushort PixelsHigh);
}
