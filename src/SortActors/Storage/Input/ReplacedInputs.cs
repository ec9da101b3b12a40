using HistoSort.Platform;
using HistoSort.Records;
using HistoSort.Storage.Output;
using HistoSort.Storage.Stores;

namespace HistoSort.Storage.Input;

/// <summary>Guards the inputs that a job's output replaces, under whatever name or link they were read.</summary>
/// <param name="inputs">The job's inputs.</param>
/// <param name="output">Its output.</param>
/// <param name="isFolder">The output is a parts folder.</param>
internal sealed class ReplacedInputs(InputSet inputs, string output, bool isFolder)
{
    /// <summary>Called just before the commit, which would lose whatever was written to such an input since it was read.</summary>
    public void ThrowIfChanged()
    {
        foreach (var file in inputs.Files)
        {
            // Asking about an object takes a request, and asking whether a file is replaced several system calls.
            if (file.Status.Kind == FileKind.Regular
                && (Store.IsObject(file.Path) ? IsReplaced(file) && HasChanged(file) : HasChanged(file) && IsReplaced(file)))
            {
                throw new SortException(
                    $"{IoError.InputName(file.Name)} changed while it was being sorted, and the output would replace it; nothing was "
                    + "committed. Write elsewhere, or sort it again once it is at rest");
            }
        }
    }

    /// <summary>
    /// Refuses an input folder that holds the output beside other files. If an earlier run wrote it, it repeats their
    /// records. If not, leaving it out would lose its own, and nothing tells which it is.
    /// </summary>
    /// <param name="paths">The inputs as the user named them.</param>
    public void ThrowIfInInputFolder(IReadOnlyList<string> paths)
    {
        foreach (var folder in Store.IsObject(output) || Path.Exists(output) ? paths.Where(IsExpanded) : [])
        {
            var prefix = Path.EndsInDirectorySeparator(folder) ? folder : folder + Path.DirectorySeparatorChar;
            var files = inputs.Files.Where(file => file.Name.StartsWith(prefix, StringComparison.Ordinal)).ToLookup(IsReplaced);
            if (files[true].FirstOrDefault() is { } earlier && files[false].Any())
            {
                throw new SortException(
                    $"{earlier.Name} is both in the input folder {folder} and the output, so the rows of an earlier run would be "
                    + "doubled; remove it, write outside the folder, or name the input files one by one");
            }
        }
    }

    /// <summary>Refuses to write partitions beside the files that they were read from, which would hold each row twice.</summary>
    public void ThrowIfLeftInLayout()
    {
        if (LeftInOutput() is { } left)
        {
            throw new SortException(
                $"{left.Name} is in the output {output} and is no part that a sort replaces, so its rows would be doubled; "
                + "write to another folder");
        }
    }

    /// <summary>The warning for a table whose files stay beside its new parts; null if they do not.</summary>
    /// <param name="paths">The inputs as the user named them.</param>
    public string? LeftBesideParts(IReadOnlyList<string> paths) =>
        (inputs.Format is IFolderFormat || paths.Any(IsExpanded)) && LeftInOutput() is { } left
            ? $"{left.Name} is no part that a sort replaces, so it stays in {output}, where a reader now finds its rows twice; "
                + "remove the inputs that stay, or write to another folder"
            : null;

    private static bool HasChanged(InputFile file) =>
        !IoError.WhileReading(file.Path, () => Store.Status(file.Path)).IsUnchangedSince(file.Status);

    private static bool IsExpanded(string path) => Store.IsObject(path) ? Store.FileSize(path) is null : Directory.Exists(path);

    private InputFile? LeftInOutput() => inputs.Files.FirstOrDefault(file => PathInOutput(file) is not null && !IsReplaced(file));

    private string? PathInOutput(InputFile file) => IoError.WhileReading(file.Name, () =>
    {
        static string Resolve(string path) => Store.Resolve(path).Replace(Path.DirectorySeparatorChar, '/');
        var (path, folder) = (Resolve(file.Path), Resolve(output).TrimEnd('/') + '/');
        return path.StartsWith(folder, StringComparison.Ordinal) ? path[folder.Length..] : null;
    });

    private bool IsReplaced(InputFile file) => IoError.WhileReading(file.Name, () =>
    {
        if (Store.IsObject(file.Path) || Store.IsObject(output))
        {
            return isFolder
                ? PathInOutput(file) is { } key && PartsTarget.IsPartPath(key)
                : file.Path == output;
        }

        var path = RealPath.Of(file.Path);
        var name = isFolder && PathInOutput(file) is { } inside && PartsTarget.IsPartPath(inside) ? inside : Path.GetFileName(path);
        if (isFolder ? !PartsTarget.IsPartPath(name) : PipeWriter.ForDescriptor(output) is not null)
        {
            return false;
        }

        // The names show an input that another file has replaced meanwhile, and the inodes one behind a hard link or a mount.
        var target = isFolder ? Path.Join(output, name) : output;
        return RealPath.Of(target) == path || (File.Exists(target) && FileStatus.Of(target).IsSameFile(file.Status));
    });
}
