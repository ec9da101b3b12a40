using HistoSort.Platform;
using HistoSort.Storage.Compression;
using HistoSort.Storage.Output.FileSystem;

namespace HistoSort.Storage.Output;

/// <summary>
/// One output that appears whole or not at all. It is written beside its place, without a name where the system allows, and
/// renamed over the old file, whose metadata it takes. Pipes and devices are written directly.
/// </summary>
internal sealed class OutputFile : IOutputFile
{
    private readonly IFileSystem _files;
    private IFile? _file;
    private Staging? _staging;
    private string? _tempPath;
    private bool _sync;
    private bool _oldIsWritable;
    private bool _prepared;

    /// <param name="path">The file, or null for standard output.</param>
    /// <param name="sync">It is on its storage when the commit returns.</param>
    /// <param name="files">The file system; by default the real one.</param>
    /// <param name="standardOutput">Is written in place of the process's own.</param>
    /// <exception cref="SortException">It cannot be written.</exception>
    public OutputFile(string? path, bool sync = false, IFileSystem? files = null, Stream? standardOutput = null)
    {
        (Name, _sync, _files) = (path ?? "-", sync, files ?? Disk.Instance);
        if ((standardOutput is null ? PipeWriter.ForDescriptor(path) : new PipeWriter(Name, () => standardOutput)) is { } held)
        {
            Stream = held;
            return;
        }

        var old = IoError.WhileWriting(Name, () => _files.Status(Name));
        if (old.Kind == FileKind.Special)
        {
            Stream = PipeWriter.ForDevice(Name);
            return;
        }

        if (old.Kind == FileKind.Directory || Path.EndsInDirectorySeparator(Name) || Name.Length == 0)
        {
            throw Name.Length == 0
                ? new SortException("cannot write: the output's name is empty; give -o a path")
                : new SortException($"cannot write: {Name}: Is a directory; name a file, or add --parts to fill a folder");
        }

        try
        {
            Target = RealPath.Of(Name);
            Recovery.FinishIfAbandoned(_files, Folder);
            _sync |= _files.IsRemote(Folder);
            Flushing = _sync || old.Kind == FileKind.Regular ? Flushing.AtCommit : Flushing.Never;
            OpenBeside(old);
        }
        catch (Exception error) when (IoError.Is(error))
        {
            Dispose();
            throw Refused(error);
        }

        Stream = WriterAt(0);
    }

    public string Name { get; }

    /// <summary>The file that will be replaced, after symbolic links; null for a pipe or a device.</summary>
    public string? Target { get; }

    /// <summary>Writes the bytes as stored, from the start. It does not buffer.</summary>
    public Stream Stream { get; }

    /// <summary>What the commit could not keep of the old file.</summary>
    public string? Warning { get; private set; }

    private Flushing Flushing { get; }

    private string Folder => Path.GetDirectoryName(Target)!;

    /// <summary>Writes a file that has a <see cref="Target"/> from an offset on.</summary>
    public FileWriter WriterAt(long offset) => new(Name, _file!, offset, Flushing);

    /// <inheritdoc cref="IFile.Reserve"/>
    public void Reserve(long length) => IoError.WhileWriting(Name, () => _file!.Reserve(length));

    public bool IsWrittenByNodes(ClusterOptions? cluster) => cluster?.SharedFiles == true && Target is not null;

    /// <summary>Gives up its own file for a staging folder beside the target, in which other machines write the output.</summary>
    public ISharedStaging Share(bool atOffsets, Codec codec) => IoError.WhileWriting(Name, () =>
    {
        DiscardTemp();
        (_staging, _sync) = (new Staging(Folder, _files), true);
        Recovery.ClearBeside(_staging);
        return new SharedStaging(_staging, Name, atOffsets, codec);
    });

    public void Prepare(string? staged = null)
    {
        if (_prepared || Target is null)
        {
            return;
        }

        IoError.WhileWriting(Name, () =>
        {
            if (staged is not null)
            {
                // Opening it to write would make a mount that caches upload it again.
                _file = _files.Open(staged, FileMode.Open, OperatingSystem.IsWindows() ? FileAccess.Write : FileAccess.Read);
                _tempPath = staged;
            }

            var old = _files.Status(Target);
            Warning = old.Kind == FileKind.Regular ? Replacement.Inherit(_file!, Target, old, Name) : null;
            if (_sync || old.Kind == FileKind.Regular)
            {
                _file!.Flush();
            }
        });
        _prepared = true;
    }

    public void Commit()
    {
        if (Stream is PipeWriter pipe)
        {
            pipe.Finish(_sync);
            return;
        }

        Prepare();
        using var pass = CommitGate.OfProcess.Enter();
        IoError.WhileWriting(Name, () =>
        {
            if (_tempPath is null)
            {
                _file!.Link(_tempPath = TempName());
            }

            _file!.Close();
            Replace();
            if (_sync)
            {
                _files.FlushFolder(Folder);
            }
        });
    }

    public void Dispose()
    {
        Stream?.Dispose();
        DiscardTemp();
        _staging?.Dispose();
    }

    private string TempName() => Path.Join(Folder, $".histosort-{Path.GetRandomFileName()}.tmp");

    private void DiscardTemp()
    {
        _file?.Dispose();
        if (_tempPath is { } path)
        {
            _tempPath = null;
            IoError.Ignore(() => _files.Delete(path));
        }
    }

    private void Replace()
    {
        try
        {
            _files.Rename(_tempPath!, Target!);
            _tempPath = null;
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
        return _oldIsWritable
            && error is UnauthorizedAccessException
                or IOException { HResult: Busy or ReadOnlyDisk or Libc.NotPermitted or Libc.AccessDenied }
            ? new SortException(
                $"cannot replace: {Name}: {IoError.Reason(error)}; "
                + "output is renamed into place, so use another folder, or redirect standard output",
                error)
            : IoError.Writing(Name, error);
    }

    private void OpenBeside(FileStatus old)
    {
        if (old.Kind == FileKind.Regular)
        {
            // A rename would replace even a file that its user may not write.
            _files.ThrowIfNotWritable(Target!);
            _oldIsWritable = true;
            Replacement.ThrowIfForbidden(old, _files.Status(Folder));
        }

        _file = _files.CreateNameless(Folder);
        if (_file is null)
        {
            var path = TempName();
            _file = _files.Open(path, FileMode.CreateNew, FileAccess.Write);
            _tempPath = path;

            // Others can open a file that has a name, so it must be no less private than the old one from the start.
            _ = old.Kind == FileKind.Regular ? _file.CopyMetadata(Target!, old) : null;
        }
    }
}
