using System.Globalization;
using HistoSort.Partitioning;
using HistoSort.Platform;
using HistoSort.Storage.Output.FileSystem;

namespace HistoSort.Storage.Output;

/// <summary>How a parts folder is opened.</summary>
/// <param name="Overwrite">It may hold files already.</param>
/// <param name="Sync">The parts are on their storage when the commit returns, even if they replace nothing.</param>
internal readonly record struct FolderOptions(bool Overwrite, bool Sync);

/// <summary>A folder of parts. They are staged inside it, and replace its old parts as a whole through a <see cref="Journal"/>.</summary>
internal sealed class PartsFolder : IDisposable
{
    private const string Prefix = "part-";
    private const string StagedManifest = "manifest.tmp";
    private const int FewestDigits = 5;

    private readonly IFileSystem _files;
    private readonly FolderOptions _options;
    private readonly CancellationToken _cancellation;
    private readonly string _name;
    private readonly string _path;
    private readonly IFlushBatch _batch;

    // The folders that were made for this job, the deepest first.
    private readonly List<string> _created = [];
    private readonly List<JournalEntry> _new = [];
    private string _extension = "";
    private string _numbering = "";
    private bool _flushed;

    /// <summary>Opens it, after finishing any commit that was cut short in it.</summary>
    /// <exception cref="SortException">The folder holds something, or cannot be written.</exception>
    public PartsFolder(string name, FolderOptions options, IFileSystem? files = null, CancellationToken cancellation = default)
    {
        (_name, _options, _files, _cancellation) = (name, options, files ?? Disk.Instance, cancellation);
        try
        {
            _path = RealPath.Of(name);
            var kind = _files.Status(_path).Kind;
            if (kind is FileKind.Regular or FileKind.Special)
            {
                throw new SortException($"cannot write: {name}: Not a directory; with --parts, -o names a folder");
            }

            Create(_path);
            Recovery.Finish(_files, _path, name, cancellation);
            var isEmpty = _files.List(_path).Keys.All(Staging.IsStaging);
            Staging = isEmpty || options.Overwrite ? new Staging(_path, _files) : throw NotEmpty();
            Recovery.ClearBeside(Staging);
            _batch = _files.BeginBatch(Staging.Folder);
            Flushing = _files.IsRemote(_path) ? Flushing.ByWriter : options.Sync || !isEmpty ? Flushing.AtCommit : Flushing.Never;
        }
        catch (Exception error) when (IoError.Is(error))
        {
            Dispose();
            throw IoError.Writing(name, error);
        }
    }

    public Staging Staging { get; }

    /// <summary>How its parts must be written.</summary>
    public Flushing Flushing { get; }

    /// <summary>What the commit could not keep of the old files. It names the first such file.</summary>
    public string? Warning { get; private set; }

    /// <summary>Whether it is <c>part-</c>, five or more digits and any extension, with no folder in it.</summary>
    public static bool IsPartName(string name) => ExtensionOf(name) is not null;

    /// <summary>Settles the parts' names, and refuses now those that the commit could not give.</summary>
    public void NameParts(int parts, string extension) => IoError.WhileWriting(_name, () =>
    {
        // All names have one length, so that they list in order.
        (_extension, _numbering) = (extension, $"D{Math.Max(FewestDigits, (parts - 1).ToString(CultureInfo.InvariantCulture).Length)}");
        _ = _files.Status(Path.Join(_path, PartName(0)));
        var present = _files.List(_path);
        ThrowIfFolderInPlace(present, Enumerable.Range(0, present.Count > 1 ? parts : 0).Select(PartName).Append(Manifest.FileName));
    });

    public string PartName(int part) => Prefix + part.ToString(_numbering, CultureInfo.InvariantCulture) + _extension;

    /// <summary>Starts a part that this process writes.</summary>
    public PieceStream CreatePart(Piece piece, FileEncoding encoding) =>
        EncodedFile.CreatePiece(_files, Staging[Staging.PieceName(piece.Number, piece.Attempt)], _name, piece, encoding, Flushing);

    /// <summary>Does all that takes time, and all that is likely to fail, without touching the old parts.</summary>
    /// <param name="manifest">Lists the parts.</param>
    /// <param name="attempts">The attempt that wrote each.</param>
    public void Prepare(Manifest manifest, IReadOnlyList<int> attempts) => IoError.WhileWriting(_name, () =>
    {
        for (var i = 0; i < attempts.Count; i++)
        {
            _new.Add(new JournalEntry(manifest.Parts[i].File, Staging.PieceName(i, attempts[i])));
        }

        _new.Add(new JournalEntry(Manifest.FileName, StagedManifest));
        _files.WriteAll(Staging[StagedManifest], Flushing == Flushing.ByWriter, manifest.Write);
        InheritAndFlush(Survey());
    });

    /// <summary>Cancellation ends the wait for another job's commit. Once this one has begun, nothing stops it.</summary>
    public void Commit()
    {
        using var pass = CommitGate.OfProcess.Enter();
        try
        {
            CommitLock.Acquire(Staging, _name, _cancellation);

            // Another job may have committed since the last look.
            var old = Survey();
            InheritAndFlush(old);
            if (_flushed)
            {
                _batch.Flush([CommitLock.PathIn(_path)]);
                _created.ForEach(folder => _files.FlushFolder(Path.GetDirectoryName(folder)!));
            }

            old.ExceptWith(_new.Select(entry => entry.File));
            new Journal(Staging, [.. _new, .. old.Select(file => new JournalEntry(file, null))], _flushed).Commit();
            _created.Clear();
        }
        catch (Exception error) when (IoError.Is(error))
        {
            throw Staging.IsNeeded
                ? new SortException(
                    $"cannot write: {_name}: {IoError.Reason(error)}; the commit was cut short and no record is lost: "
                    + $"'histosort verify {_name}' makes the folder whole, with its old parts or its new",
                    error)
                : IoError.Writing(_name, error);
        }
        finally
        {
            IoError.Ignore(() => CommitLock.Release(Staging));
        }
    }

    public void Dispose()
    {
        _batch?.Dispose();
        Staging?.Dispose();
        _created.ForEach(folder => IoError.Ignore(() => _files.DeleteFolder(folder, recursive: false)));
        _created.Clear();
    }

    private static string? ExtensionOf(string name)
    {
        if (!name.StartsWith(Prefix, StringComparison.Ordinal) || Path.GetFileName(name) != name)
        {
            return null;
        }

        var extension = name.AsSpan(Prefix.Length).TrimStart("0123456789");
        return name.Length - Prefix.Length - extension.Length >= FewestDigits && extension is [] or ['.', ..] ? extension.ToString() : null;
    }

    private SortException NotEmpty() => new($"{_name} is not empty; add --overwrite to replace the parts in it, or name another folder");

    private void Create(string folder)
    {
        if (_files.Status(folder).Kind == FileKind.Missing)
        {
            Create(Path.GetDirectoryName(folder)!);
            _files.CreateFolder(folder);
            _created.Insert(0, folder);
        }
    }

    private void ThrowIfFolderInPlace(Dictionary<string, bool> present, IEnumerable<string> names)
    {
        if (names.FirstOrDefault(present.GetValueOrDefault) is { } taken)
        {
            throw new SortException($"cannot write: {Path.Join(_name, taken)}: a folder is in its place; move it away");
        }
    }

    /// <summary>
    /// Checks that the commit can go ahead, and finds the files that it replaces: the old manifest, the parts that it lists, and any
    /// that this job could have written.
    /// </summary>
    private HashSet<string> Survey()
    {
        var (present, staged) = (_files.List(_path), _files.List(Staging.Folder));
        ThrowIfFolderInPlace(present, _new.Select(entry => entry.File));
        if (_new.Find(entry => !staged.ContainsKey(entry.Staged!)) is { } gone)
        {
            throw new SortException($"cannot write: {Path.Join(_name, gone.File)}: its staged file is gone; nothing was committed");
        }

        var listed = present.ContainsKey(Manifest.FileName) ? ListedParts() : [];
        HashSet<string> old = [.. present.Keys.Where(file =>
            !present[file] && (file == Manifest.FileName || listed.Contains(file) || ExtensionOf(file) == _extension))];
        return old.Count == 0 || _options.Overwrite ? old : throw NotEmpty();
    }

    private HashSet<string> ListedParts()
    {
        var path = Path.Join(_path, Manifest.FileName);
        try
        {
            return [.. Manifest.Parse(_files.ReadAll(path) ?? [], path).Parts.Select(part => part.File)];
        }
        catch (SortException)
        {
            // A damaged manifest vouches for nothing.
            return [];
        }
    }

    private void InheritAndFlush(HashSet<string> old)
    {
        if (_flushed || (old.Count == 0 && !_options.Sync && Flushing != Flushing.ByWriter))
        {
            return;
        }

        foreach (var (file, staged) in _new)
        {
            var path = Path.Join(_path, file);
            if (old.Contains(file) && _files.Status(path) is { Kind: FileKind.Regular } status)
            {
                using var fresh = _files.Open(Staging[staged!], FileMode.Open, FileAccess.Read);
                var warning = Replacement.Inherit(fresh, path, status, Path.Join(_name, file));
                Warning ??= warning;
            }
        }

        if (Flushing != Flushing.ByWriter)
        {
            _batch.Flush(_new.ConvertAll(entry => Staging[entry.Staged!]));
        }

        _flushed = true;
    }
}
