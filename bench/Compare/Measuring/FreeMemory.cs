using System.Runtime.InteropServices;

namespace HistoSort.Compare.Measuring;

/// <summary>
/// Some virtual machines give memory that has been free for a few seconds back to their host, and its next use then costs seconds
/// a gigabyte. A run's time would depend on what ran before it, so each starts on memory that was just used, or after a long rest.
/// </summary>
internal static partial class FreeMemory
{
    public const string Verb = "touch-memory";

    // More than any case but the largest takes, with its output.
    private const long Most = 4L << 30;

    private static readonly TimeSpan s_rest = TimeSpan.FromSeconds(10);

    /// <summary>More than any contender takes for an input, with its output.</summary>
    public static long Need(long records, long bytes) => Math.Min(Most, (256L << 20) + (2 * bytes) + (130 * records));

    public static void Prepare(bool cold, long bytes)
    {
        if (cold)
        {
            Thread.Sleep(s_rest);
        }
        else
        {
            Touch(bytes);
        }
    }

    /// <summary>Uses and frees memory in a child process, which keeps it out of this one's peak.</summary>
    public static void Touch(long bytes) => Shell.Run([.. BenchFolder.Self, Verb, $"{bytes}"]);

    public static void TouchHere(long bytes)
    {
        const int ReadWrite = 3, PrivateAnonymous = 0x22, UseHugePages = 14, PopulateForWriting = 23;
        var share = (nuint)(Math.Min(bytes, GC.GetGCMemoryInfo().TotalAvailableMemoryBytes / 4) / Environment.ProcessorCount);
        Parallel.For(0, Environment.ProcessorCount, core =>
        {
            // Where the system refuses, the run is merely colder.
            var block = Map(0, share, ReadWrite, PrivateAnonymous, -1, 0);
            _ = Advise(block, share, UseHugePages);
            _ = Advise(block, share, PopulateForWriting);
        });
    }

    [LibraryImport("libc", EntryPoint = "mmap")]
    private static partial nint Map(nint address, nuint length, int protection, int flags, int file, nint offset);

    [LibraryImport("libc", EntryPoint = "madvise")]
    private static partial int Advise(nint address, nuint length, int advice);
}
