using System.ComponentModel;
using System.Diagnostics;
using System.Globalization;
using System.IO.Hashing;
using System.Runtime.InteropServices;
using System.Text;

namespace HistoSort.Platform;

/// <summary>Names a process among all machines as <c>machine.id.start</c>. The start time tells it from a later one with its id.</summary>
internal static class ProcessIdentity
{
    private const string Unknown = "unknown";

    // Processes with the same value can see each other's ids. A container, or a machine that was restarted, has another.
    private static readonly string s_machine = Machine();

    public static string Current { get; } = $"{s_machine}.{Environment.ProcessId}.{StartOf(Environment.ProcessId)}";

    /// <summary>Whether the process still exists, paused or not; null if that cannot be seen from here.</summary>
    public static bool? IsAlive(string identity) =>
        identity.Split('.') is [not Unknown and var machine, var id, var start] && machine == s_machine
        && int.TryParse(id, NumberStyles.None, CultureInfo.InvariantCulture, out var process) && StartOf(process) is { } actual
            ? actual == start
            : null;

    private static string Machine()
    {
        try
        {
            var name = Environment.MachineName;
            if (OperatingSystem.IsLinux())
            {
                if (new FileInfo("/proc/self").LinkTarget != Environment.ProcessId.ToString(CultureInfo.InvariantCulture))
                {
                    return Unknown;
                }

                name += File.ReadAllText("/proc/sys/kernel/random/boot_id") + new FileInfo("/proc/self/ns/pid").LinkTarget;
            }

            return XxHash3.HashToUInt64(Encoding.UTF8.GetBytes(name)).ToString("x16", CultureInfo.InvariantCulture);
        }
        catch (Exception error) when (IoError.Is(error))
        {
            return Unknown;
        }
    }

    /// <summary>When a process started; empty if it has ended, and null if it is hidden.</summary>
    private static string? StartOf(int process) => OperatingSystem.IsLinux() ? LinuxStartOf(process) : PortableStartOf(process);

    private static string? LinuxStartOf(int process)
    {
        const int NoSuchProcess = 3, State = 0, StartTime = 19;
        try
        {
            // The fields follow the program's name, which may hold any character.
            var status = File.ReadAllText($"/proc/{process}/stat");
            var fields = status[(status.LastIndexOf(')') + 2)..].Split(' ');
            return fields[State] is "Z" or "X" ? "" : fields[StartTime];
        }
        catch (Exception error) when (IoError.Is(error))
        {
            // Signal 0 is not delivered. It only asks whether the process exists.
            return Libc.Signal(process, 0) != 0 && Marshal.GetLastPInvokeError() == NoSuchProcess ? "" : null;
        }
    }

    private static string? PortableStartOf(int id)
    {
        try
        {
            using var process = Process.GetProcessById(id);
            return process.StartTime.ToUniversalTime().Ticks.ToString(CultureInfo.InvariantCulture);
        }
        catch (Exception error) when (error is ArgumentException or InvalidOperationException or Win32Exception)
        {
            return error is Win32Exception ? null : "";
        }
    }
}
