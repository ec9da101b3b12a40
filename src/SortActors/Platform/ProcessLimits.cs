using System.Globalization;
using System.Runtime.InteropServices;

namespace HistoSort.Platform;

/// <summary>The limits that <c>ulimit</c> sets: how much they leave, and which one a failure ran into. Only Linux's are known.</summary>
internal static partial class ProcessLimits
{
    private const int TooManyOpenFiles = 24, FileTooLarge = 27;
    private const long Reserve = 256 << 20;

    private enum Resource
    {
        FileSize = 1,
        Data = 2,
        OpenFiles = 7,
        AddressSpace = 9,
    }

    /// <summary>The memory that the limits left for a job's data when this was first asked, after room for code and stacks.</summary>
    public static long MemoryForData { get; } = MemoryLeft() is { } left ? Math.Max(0, left - Reserve) : long.MaxValue;

    /// <summary>There is no room for an actor system's threads, or for the two descriptors that the JIT keeps for each assembly.</summary>
    public static bool AreTight => MemoryForData == 0 || (OpenFiles < 128 && !Compilation.IsNative);

    /// <summary>The limit on open files; null if there is none.</summary>
    public static long? OpenFiles => Get(Resource.OpenFiles);

    public static string RaiseOpenFiles => $"raise the limit on open files (ulimit -n{Now(OpenFiles)})";

    /// <summary>Names the limit on memory that leaves least; null if there is none.</summary>
    public static string? RaiseMemory => TightestMemory() switch
    {
        (Resource.AddressSpace, var limit, _) => $"raise the limit on virtual memory (ulimit -v{Now(limit >> 10)})",
        (_, var limit, _) => $"raise the limit on data (ulimit -d{Now(limit >> 10)})",
        null => null,
    };

    /// <summary>The bytes that the process may still map; null if there is no limit.</summary>
    public static long? MemoryLeft() => TightestMemory()?.Left;

    public static bool IsCauseOf(Exception error) => Explain(error) is not null;

    /// <summary>The reason and its cure, if a call on a file failed for a limit.</summary>
    public static string? Explain(Exception error) => error switch
    {
        IOException { HResult: TooManyOpenFiles } => $"Too many open files; {RaiseOpenFiles}",
        IOException { HResult: FileTooLarge } or ArgumentOutOfRangeException when Get(Resource.FileSize) is { } limit =>
            $"File too large; raise the limit on file size (ulimit -f{Now(limit >> 10)} KiB)",
        _ => null,
    };

    /// <summary>The C library reserves 64 MiB for each thread that allocates, which would soon use up a limited address space.</summary>
    public static void ShareHeapAmongThreads()
    {
        const int MostArenas = -8;
        try
        {
            _ = SetAllocatorOption(MostArenas, 1);
        }
        catch (EntryPointNotFoundException)
        {
            // Only glibc has the option, or the need.
        }
    }

    private static string Now(long? value) => value is null ? "" : $", now {value}";

    private static long? Get(Resource resource) =>
        OperatingSystem.IsLinux() && Environment.Is64BitProcess && GetLimit(resource, out var limit) == 0 && limit.Soft >= 0
            ? limit.Soft
            : null;

    private static (Resource Resource, long Limit, long Left)? TightestMemory()
    {
        var (space, data) = (Get(Resource.AddressSpace), Get(Resource.Data));
        return space is null && data is null ? null : Tighter(space ?? long.MaxValue, data ?? long.MaxValue);
    }

    private static (Resource Resource, long Limit, long Left) Tighter(long space, long data)
    {
        const int AllPages = 0, DataPages = 5;
        string[] pages = [];
        IoError.Ignore(() => pages = File.ReadAllText("/proc/self/statm").Split(' '));
        var (spaceLeft, dataLeft) = (space - Used(AllPages), data - Used(DataPages));
        return spaceLeft <= dataLeft ? (Resource.AddressSpace, space, spaceLeft) : (Resource.Data, data, dataLeft);

        long Used(int field) =>
            field < pages.Length ? long.Parse(pages[field], CultureInfo.InvariantCulture) * Environment.SystemPageSize : 0;
    }

    [LibraryImport("libc", EntryPoint = "getrlimit")]
    private static partial int GetLimit(Resource resource, out Limit limit);

    [LibraryImport("libc", EntryPoint = "mallopt")]
    private static partial int SetAllocatorOption(int option, int value);

    /// <summary>No limit reads as -1.</summary>
    private readonly record struct Limit(long Soft, long Hard);
}
