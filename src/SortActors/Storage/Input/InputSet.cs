using HistoSort.Records;

namespace HistoSort.Storage.Input;

/// <summary>A job's inputs with their settled format.</summary>
internal sealed class InputSet : IDisposable
{
    private readonly InputFile _first;

    private InputSet(InputFile[] files, Func<InputFile, InputFile[], RecordFormat> resolve, bool sideBySide = false)
    {
        Files = files;
        try
        {
            if (sideBySide)
            {
                // One writer may feed several pipes, and write to none until all are open.
                Array.ForEach(files, file => file.Connect());
            }

            // A table with a header and no rows has nothing to infer types from, so a later input settles them.
            var next = 0;
            do
            {
                next = Array.FindIndex(files, next, file => !file.Peek(1).IsEmpty);
                _first = next >= 0 ? files[next++] : _first ?? files[^1];
                Format = resolve(_first, files);
            }
            while (next > 0 && next < files.Length && HasOnlyHeader(_first));
        }
        catch
        {
            Dispose();
            throw;
        }
    }

    public IReadOnlyList<InputFile> Files { get; }

    public RecordFormat Format { get; }

    /// <summary>
    /// Checks that every input exists, and settles the format on the first that is not empty. No path means standard input.
    /// </summary>
    public static InputSet Open(
        IReadOnlyList<string> paths, FileFormat format, bool unique, bool mayGrow = true, bool sideBySide = false) =>
        new(Find(paths, format as IFolderFormat, mayGrow), (first, all) => format.Resolve(first, unique, all), sideBySide);

    /// <summary>Inputs in a format that was settled before.</summary>
    public static InputSet Open(IReadOnlyList<string> paths, RecordFormat format) =>
        new(Find(paths, format as IFolderFormat, mayGrow: true), (_, _) => format);

    /// <summary>The bytes above an input's records, checked against the first input's.</summary>
    public int Preamble(InputFile file) => file.Peek(1).IsEmpty ? 0 : Format.Preamble(file, file == _first);

    /// <summary>
    /// The size of all records if it can be told: from the files' sizes, or because the streams end within
    /// <paramref name="peekLimit"/> bytes.
    /// </summary>
    public long? Size(int peekLimit)
    {
        long size = 0;
        foreach (var file in Files)
        {
            if (Format is IContainerFormat container && file.Seekable is { } source)
            {
                size += container.Sections(source.Path).Sum();
            }
            else if (file.Seekable is { } plain)
            {
                size += plain.Size;
            }
            else
            {
                var peeked = file.Peek(peekLimit).Length;
                if (peeked == peekLimit)
                {
                    return null;
                }

                (size, peekLimit) = (size + peeked, peekLimit - peeked);
            }
        }

        return size;
    }

    public void Dispose()
    {
        foreach (var file in Files)
        {
            file.Dispose();
        }
    }

    private bool HasOnlyHeader(InputFile file) =>
        Format.InputsShareHeader && Preamble(file) is > 0 and var length && file.Peek(length + 1).Length == length;

    private static InputFile[] Find(IReadOnlyList<string> paths, IFolderFormat? folders, bool mayGrow)
    {
        paths = folders?.Expand(paths) ?? paths;
        var files = new InputFile[Math.Max(1, paths.Count)];
        for (var i = 0; i < files.Length; i++)
        {
            files[i] = new InputFile(paths.Count == 0 ? "-" : paths[i], mayGrow);
        }

        return files;
    }
}
