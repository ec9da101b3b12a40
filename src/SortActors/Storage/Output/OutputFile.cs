using HistoSort.Platform;
using Microsoft.Win32.SafeHandles;

namespace HistoSort.Storage.Output;

/// <summary>
/// One output that appears whole or not at all. It is written beside its place, without a name where the system allows, and
/// renamed over the old file, whose mode and owner it takes. Pipes and devices are written directly.
/// </summary>
internal sealed class OutputFile : IDisposable
{
    private const UnixFileMode OwnerOnly = UnixFileMode.UserRead | UnixFileMode.UserWrite;
    private const UnixFileMode Everyone = OwnerOnly | UnixFileMode.GroupRead | UnixFileMode.GroupWrite | UnixFileMode.OtherRead
        | UnixFileMode.OtherWrite;

    private string? _tempPath;
    private bool _oldIsWritable;

    /// <param name="path">The file, or null for standard output.</param>
    /// <exception cref="SortException">It cannot be written.</exception>
    public OutputFile(string? path)
    {
        Name = path ?? "-";
        var held = path is null || OperatingSystem.IsWindows() ? null : Descriptor(path);
        var status = path is null || held is not null
            ? new FileStatus(FileKind.Special)
            : IoError.WhileWriting(Name, () => FileStatus.Of(path));
        if (status.Kind == FileKind.Special)
        {
            Stream = new PipeWriter(Name, () => path is null ? DescriptorStream.StandardOutput()
                : held is { } descriptor ? DescriptorStream.Borrow(descriptor)
                : DescriptorStream.Open(path, FileAccess.Write));
            return;
        }

        if (status.Kind == FileKind.Directory || Path.EndsInDirectorySeparator(Name) || Name.Length == 0)
        {
            throw Name.Length == 0
                ? new SortException("cannot write: the output's name is empty; give -o a path")
                : new SortException($"cannot write: {Name}: Is a directory; name a file, or add --parts to fill a folder");
        }

        try
        {
            Target = RealPath.Of(Name);
            Handle = OpenBeside(Target, status);
        }
        catch (Exception error) when (IoError.Is(error))
        {
            Dispose();
            throw Refused(error);
        }

        Stream = new FileWriter(Name, Handle, 0);
    }

    public string Name { get; }

    /// <summary>The file that will be replaced, after symbolic links; null for a pipe or a device.</summary>
    public string? Target { get; }

    /// <summary>The new file, for writers at offsets; null for a pipe or a device.</summary>
    public SafeFileHandle? Handle { get; }

    /// <summary>Writes the bytes as stored, from the start. It does not buffer.</summary>
    public Stream Stream { get; }

    public void Commit()
    {
        if (Handle is null)
        {
            // Opens a named pipe that got no byte, so that its reader sees the end.
            Stream.Write([]);
            return;
        }

        IoError.WhileWriting(Name, () =>
        {
            const int FollowLink = 0x400;
            CopyOwnership(Handle);
            if (_tempPath is null)
            {
                var path = TempName(Target!);
                var linked = Libc.Link(
                    Libc.CurrentDirectory, $"/proc/self/fd/{Handle.DangerousGetHandle()}", Libc.CurrentDirectory, path, FollowLink);
                _tempPath = linked == 0 ? path : throw Libc.LastError();
            }

            Handle.Dispose();
            Replace(_tempPath);
            _tempPath = null;
        });
    }

    /// <summary>Commits a file that others wrote on the same file system, in place of this one's own.</summary>
    public void Commit(string staged) => IoError.WhileWriting(Name, () =>
    {
        using (var file = File.OpenHandle(staged, FileMode.Open, FileAccess.Read, FileShare.ReadWrite | FileShare.Delete))
        {
            CopyOwnership(file);
        }

        Replace(staged);
    });

    public void Dispose()
    {
        Stream?.Dispose();
        Handle?.Dispose();
        if (_tempPath is { } path)
        {
            IoError.Ignore(() => File.Delete(path));
        }
    }

    /// <summary>
    /// The descriptor that a path names or links to. It may be a regular file that the shell holds open, which must not be replaced.
    /// </summary>
    private static int? Descriptor(string path, int links = 0) => path switch
    {
        "/dev/stdout" => 1,
        "/dev/stderr" => 2,
        _ when Path.GetDirectoryName(path) is "/dev/fd" or "/proc/self/fd" && int.TryParse(Path.GetFileName(path), out var number) =>
            number,
        _ => links < RealPath.MostLinks && RealPath.Next(path) is { } next ? Descriptor(next, links + 1) : null,
    };

    private static string TempName(string target) => Path.Join(Path.GetDirectoryName(target), $".histosort-{Path.GetRandomFileName()}.tmp");

    private void Replace(string finished)
    {
        try
        {
            File.Move(finished, Target!, overwrite: true);
        }
        catch (Exception error) when (IoError.Is(error))
        {
            throw Refused(error);
        }
    }

    /// <summary>A file may be open to writing and not to replacing: in a folder that is not the user's, or mounted on its own.</summary>
    private SortException Refused(Exception error)
    {
        const int Busy = 16, ReadOnlyDisk = 30;
        return _oldIsWritable && error is UnauthorizedAccessException or IOException { HResult: Busy or ReadOnlyDisk }
            ? new SortException(
                $"cannot replace: {Name}: {IoError.Reason(error)}; "
                + "output is renamed into place, so use another folder, or redirect standard output",
                error)
            : IoError.Writing(Name, error);
    }

    private SafeFileHandle OpenBeside(string target, FileStatus old)
    {
        if (old.Kind == FileKind.Regular)
        {
            // A rename would replace even a file that its user may not write.
            File.OpenHandle(target, FileMode.Open, FileAccess.Write, FileShare.ReadWrite | FileShare.Delete).Dispose();
            _oldIsWritable = true;
        }

        if (Directory.Exists("/proc/self/fd") && Libc.OpenNameless(Path.GetDirectoryName(target)!, Everyone) is { } nameless)
        {
            return nameless;
        }

        var path = TempName(target);
        var file = File.OpenHandle(path, FileMode.CreateNew, FileAccess.Write, FileShare.ReadWrite | FileShare.Delete);
        _tempPath = path;
        CopyOwnership(file);
        return file;
    }

    private void CopyOwnership(SafeFileHandle file)
    {
        if (OperatingSystem.IsWindows() || FileStatus.Of(Target!) is not { Kind: FileKind.Regular } old)
        {
            return;
        }

        // Only root may give a file away, but any user may keep a group that they are in.
        if (old.Owner is var (user, group) && Libc.ChangeOwner(file, user, group) != 0)
        {
            _ = Libc.ChangeOwner(file, uint.MaxValue, group);
        }

        if (File.GetUnixFileMode(Target!) is var mode && mode != File.GetUnixFileMode(file))
        {
            File.SetUnixFileMode(file, mode);
        }
    }
}
