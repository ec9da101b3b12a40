using HistoSort.Partitioning;
using HistoSort.Platform;
using HistoSort.Storage.Compression;
using HistoSort.Storage.Output.FileSystem;

namespace HistoSort.Storage.Output;

/// <summary>A folder of parts. They are staged inside it, and replace its old parts as a whole through a <see cref="Journal"/>.</summary>
internal sealed class PartsFolder : PartsTarget
{
    private const string StagedManifest = "manifest.tmp";

    private readonly IFileSystem _files;
    private readonly FolderOptions _options;
    private readonly CancellationToken _cancellation;
    private readonly string _path;
    private readonly IFlushBatch _batch;

    // The folders that were made for this job, the deepest first.
    private readonly List<string> _created = [];
    private readonly List<JournalEntry> _new = [];
    private bool _flushed;

    /// <summary>Opens it, after finishing any commit that was cut short in it.</summary>
    /// <exception cref="SortException">The folder holds something, or cannot be written.</exception>
    public PartsFolder(string name, FolderOptions options, IFileSystem? files = null, CancellationToken cancellation = default)
        : base(name)
    {
        (_options, _files, _cancellation) = (options, files ?? Disk.Instance, cancellation);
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

    public override void NameParts(IReadOnlyList<(string Folder, int Parts)> folders, string extension) => IoError.WhileWriting(Name, () =>
    {
        base.NameParts(folders, extension);
        _ = _files.Status(Path.Join(_path, PartName(0)));
        ThrowIfFolderInPlace(new PartitionFolders(_files, _path, PartNames).List(), PartNames.Append(Manifest.FileName));
    });

    public override ISharedStaging? Share(ClusterOptions? cluster, Codec codec) =>
        cluster?.SharedFiles == true ? new SharedStaging(Staging, Name, atOffsets: false, codec) : null;

    public override PieceStream CreatePart(Piece piece, FileEncoding encoding, CancellationToken cancellation = default) =>
        EncodedFile.CreatePiece(_files, Staging[Staging.PieceName(piece.Number, piece.Attempt)], Name, piece, encoding, Flushing);

    public override void Prepare(Manifest manifest, IReadOnlyList<int> attempts) => IoError.WhileWriting(Name, () =>
    {
        for (var i = 0; i < attempts.Count; i++)
        {
            _new.Add(new JournalEntry(manifest.Parts[i].File, Staging.PieceName(i, attempts[i])));
        }

        _new.Add(new JournalEntry(Manifest.FileName, StagedManifest));
        _files.WriteAll(Staging[StagedManifest], Flushing == Flushing.ByWriter, manifest.Write);
        InheritAndFlush(Survey());
    });

    public override void Commit()
    {
        using var pass = CommitGate.OfProcess.Enter();
        try
        {
            CommitLock.Acquire(Staging, Name, _cancellation);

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
                    $"cannot write: {Name}: {IoError.Reason(error)}; the commit was cut short and no record is lost: "
                    + $"'histosort verify {Name}' makes the folder whole, with its old parts or its new",
                    error)
                : IoError.Writing(Name, error);
        }
        finally
        {
            IoError.Ignore(() => CommitLock.Release(Staging));
        }
    }

    public override void Dispose()
    {
        _batch?.Dispose();
        Staging?.Dispose();
        _created.ForEach(folder => IoError.Ignore(() => _files.DeleteFolder(folder, recursive: false)));
        _created.Clear();
    }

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
            throw new SortException($"cannot write: {Path.Join(Name, taken)}: a folder is in its place; move it away");
        }
    }

    /// <summary>Checks that the commit can go ahead, and finds the files that it replaces.</summary>
    private HashSet<string> Survey()
    {
        var path = Path.Join(_path, Manifest.FileName);
        var manifest = _files.Status(path).Kind == FileKind.Regular ? _files.ReadAll(path) : null;
        var present = new PartitionFolders(_files, _path, PartNames.Concat(ListedParts(manifest))).List();
        var staged = _files.List(Staging.Folder);
        ThrowIfFolderInPlace(present, _new.Select(entry => entry.File));
        if (_new.Find(entry => !staged.ContainsKey(entry.Staged!)) is { } gone)
        {
            throw new SortException($"cannot write: {Path.Join(Name, gone.File)}: its staged file is gone; nothing was committed");
        }

        var old = Replaced(present.Keys.Where(file => !present[file]), manifest);
        return old.Count == 0 || _options.Overwrite ? old : throw NotEmpty();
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
                var warning = Replacement.Inherit(fresh, path, status, Path.Join(Name, file));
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
