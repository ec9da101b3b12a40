using System.Diagnostics.CodeAnalysis;
using System.Runtime.Versioning;
using HistoSort.Platform;
using HistoSort.Storage.Output;
using HistoSort.Storage.Output.FileSystem;

namespace HistoSort.Host.Commands;

/// <summary>Writes <c>-o</c> into the old file, as GNU sort does, where a rename would fail or leave another result.</summary>
internal static class InPlaceOutput
{
    private const int CopiedBytes = 1 << 20;

    /// <summary>Whether the file has other hard links or another owner, is mounted on its own, or lies in a read-only folder.</summary>
    [SupportedOSPlatformGuard("linux")]
    public static bool IsNeeded([NotNullWhen(true)] string? path) =>
        OperatingSystem.IsLinux() && !string.IsNullOrEmpty(path) && PipeWriter.ForDescriptor(path) is null
        && IoError.WhileWriting(path, () => FileStatus.Of(path) is { Kind: FileKind.Regular } old
            && (old.Links > 1 || old.IsMountPoint || (Libc.EffectiveUser() is not 0 and var user && user != old.Owner?.User)
                || Libc.Access(Path.GetDirectoryName(RealPath.Of(path))!, Libc.MayWrite) != 0));

    /// <summary>Sorts into a private file, and copies that over the output.</summary>
    [SupportedOSPlatform("linux")]
    public static SortReport Sort(FileSortOptions options, CancellationToken cancellation)
    {
        const UnixFileMode Private = UnixFileMode.UserRead | UnixFileMode.UserWrite | UnixFileMode.UserExecute;
        var (path, temp) = (options.Output!, options.TempDirectories is [var first, ..] ? first : Path.GetTempPath());
        using var target = IoError.WhileWriting(path, () => File.OpenHandle(path, FileMode.Open, FileAccess.Write, FileShare.ReadWrite));
        var old = FileStatus.Of(target);
        var isInput = options.Inputs.Any(input =>
            IoError.WhileReading(input, () => FileStatus.Of(input == "-" ? "/dev/stdin" : input)).IsSameFile(old));
        var folder = IoError.WhileWriting(
            temp, () => Directory.CreateDirectory(Path.Join(temp, $"histosort-{Path.GetRandomFileName()}"), Private));
        var (sorted, isOnlyCopy) = (Path.Join(folder.FullName, "sorted"), false);
        try
        {
            var report = FileSort.Sort(options with { Output = sorted }, null, cancellation);
            if (isInput && !FileStatus.Of(target).IsUnchangedSince(old))
            {
                throw IoError.Changed(path);
            }

            using var pass = CommitGate.OfProcess.Enter();
            using var source = IoError.WhileReading(sorted, () => File.OpenHandle(sorted));
            var (file, length, buffer) = (new DiskFile(target), RandomAccess.GetLength(source), new byte[CopiedBytes]);
            IoError.WhileWriting(path, () => file.Reserve(length));
            isOnlyCopy = true;

            // It is cut last, so a file that is sorted onto itself needs no new space.
            for (long at = 0, read; (read = RandomAccess.Read(source, buffer, at)) > 0; at += read)
            {
                file.Write(buffer.AsSpan(0, (int)read), at);
            }

            RandomAccess.SetLength(target, length);
            file.Flush();
            file.Close();
            isOnlyCopy = false;
            return report;
        }
        catch (Exception error) when (isOnlyCopy && IoError.Is(error))
        {
            throw new SortException($"{IoError.Writing(path, error).Message}; the whole output is kept in {sorted}", error);
        }
        finally
        {
            if (!isOnlyCopy)
            {
                IoError.Ignore(() => folder.Delete(recursive: true));
            }
        }
    }
}
