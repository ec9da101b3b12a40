using System.Runtime.InteropServices;

namespace HistoSort.Host.Parsing;

/// <summary>Started under the name <c>sort</c>, the program stands in for GNU sort, and does nothing that GNU sort would not.</summary>
internal static class SortLink
{
    public static bool IsActive { get; } = StartedAs() == "sort";

    public static string ProgramName => IsActive ? "sort" : "histosort";

    // .NET shows only the file behind a symbolic link. The C library keeps the name that was typed.
    private static string? StartedAs() => NativeLibrary.TryGetExport(NativeLibrary.GetMainProgramHandle(), "__progname", out var name)
        ? Marshal.PtrToStringUTF8(Marshal.ReadIntPtr(name))
        : Path.GetFileNameWithoutExtension(Environment.ProcessPath);
}
