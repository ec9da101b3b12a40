using System.Globalization;
using HistoSort.Platform;

namespace HistoSort.Storage.Output;

/// <summary>A folder of parts. They are staged inside it and moved into place together, the manifest last.</summary>
internal sealed class PartsFolder : IDisposable
{
    private const string Prefix = "part-";
    private const int FewestDigits = 5;

    private readonly string _name;
    private readonly string _path;
    private readonly string _extension;
    private readonly string _numbering;

    // The folders that were made for this job, the deepest first.
    private readonly List<string> _created = [];

    /// <exception cref="SortException">The folder holds something, or cannot be written.</exception>
    public PartsFolder(string name, int parts, string extension, bool overwrite)
    {
        (_name, _extension) = (name, extension);

        // All names have one length, so that they list in order.
        _numbering = $"D{Math.Max(FewestDigits, (parts - 1).ToString(CultureInfo.InvariantCulture).Length)}";
        try
        {
            _path = RealPath.Of(name);
            var kind = FileStatus.Of(_path).Kind;
            if (kind is FileKind.Regular or FileKind.Special)
            {
                throw new SortException($"cannot write: {name}: Not a directory; with --parts, -o names a folder");
            }

            if (kind == FileKind.Directory && !overwrite && !Directory.EnumerateFileSystemEntries(_path).All(Staging.IsStaging))
            {
                throw new SortException($"{name} is not empty; add --overwrite to replace the parts in it, or name another folder");
            }

            for (var folder = _path; folder is not null && !Path.Exists(folder); folder = Path.GetDirectoryName(folder))
            {
                _created.Add(folder);
            }

            Staging = new Staging(Directory.CreateDirectory(_path).FullName);
        }
        catch (Exception error) when (IoError.Is(error))
        {
            RemoveCreated();
            throw IoError.Writing(name, error);
        }
    }

    public Staging Staging { get; }

    /// <summary>Whether it is <c>part-</c>, five or more digits and any extension, with no folder in it.</summary>
    public static bool IsPartName(string name) => ExtensionOf(name) is not null;

    public string PartName(int part) => Prefix + part.ToString(_numbering, CultureInfo.InvariantCulture) + _extension;

    /// <param name="manifest">Lists the parts.</param>
    /// <param name="attempts">The attempt that wrote each.</param>
    public void Commit(Manifest manifest, IReadOnlyList<int> attempts) => IoError.WhileWriting(_name, () =>
    {
        var staged = Path.Join(Staging.Folder, "manifest.tmp");
        using (var file = File.Create(staged))
        {
            manifest.Write(file);
        }

        // All that can be known to fail does so before the old parts go.
        HashSet<string> ready = [.. Directory.EnumerateFiles(Staging.Folder)], folders = [.. Directory.EnumerateDirectories(_path)];
        for (var i = 0; i < attempts.Count; i++)
        {
            var part = manifest.Parts[i];
            if (!ready.Contains(Staging.PiecePath(Staging.Folder, i, attempts[i])) || folders.Contains(Path.Join(_path, part.File)))
            {
                throw new SortException(
                    $"cannot write: {Path.Join(_name, part.File)}: a folder is in its place, or its staged file is gone; "
                    + "nothing was committed");
            }
        }

        // The old files only step aside: renaming can be undone, and takes a moment where deleting takes seconds.
        var manifestPath = Path.Join(_path, Manifest.FileName);
        List<string> old = File.Exists(manifestPath) ? [manifestPath, .. OldParts()] : OldParts();
        MoveAll(
        [
            .. old.Select((path, i) => (path, Path.Join(Staging.Folder, $"old-{i}.tmp"))),
            .. attempts.Select((attempt, i) => (Staging.PiecePath(Staging.Folder, i, attempt), Path.Join(_path, manifest.Parts[i].File))),
            (staged, manifestPath),
        ]);
        _created.Clear();
    });

    public void Dispose()
    {
        Staging.Dispose();
        RemoveCreated();
    }

    /// <summary>Renames all, or undoes what it has done.</summary>
    private static void MoveAll(List<(string From, string To)> moves)
    {
        var done = 0;
        try
        {
            for (; done < moves.Count; done++)
            {
                File.Move(moves[done].From, moves[done].To, overwrite: true);
            }
        }
        catch
        {
            while (--done >= 0)
            {
                IoError.Ignore(() => File.Move(moves[done].To, moves[done].From, overwrite: true));
            }

            throw;
        }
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

    private void RemoveCreated() => _created.ForEach(folder => IoError.Ignore(() => Directory.Delete(folder)));

    /// <summary>Our own files: those that the old manifest lists, and any that this job could have written.</summary>
    private List<string> OldParts()
    {
        HashSet<string> listed = [];
        try
        {
            listed = File.Exists(Path.Join(_path, Manifest.FileName)) ? [.. Manifest.Read(_path).Parts.Select(part => part.File)] : listed;
        }
        catch (SortException)
        {
            // A damaged manifest vouches for nothing.
        }

        return [.. Directory.EnumerateFiles(_path)
            .Where(path => listed.Contains(Path.GetFileName(path)) || ExtensionOf(Path.GetFileName(path)) == _extension)];
    }
}
