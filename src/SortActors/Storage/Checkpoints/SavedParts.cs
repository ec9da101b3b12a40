using System.Globalization;
using HistoSort.Partitioning;
using HistoSort.Platform;
using HistoSort.Sorting.Runs;
using HistoSort.Storage.Output;
using HistoSort.Storage.Output.FileSystem;

namespace HistoSort.Storage.Checkpoints;

/// <summary>
/// Finished parts, each a hard link to its staged file, or a copy on another file system. A part is known by its number and its ranks,
/// which fix its records however the splitters were found and the parts were grouped.
/// </summary>
internal sealed class SavedParts(SavedWork work)
{
    public const string FolderName = "parts";

    private const string KeyPrefix = "part ";

    public static IEnumerable<ulong> Checksums(WorkIndex index) => index.Entries
        .Where(entries => entries.Key.StartsWith(KeyPrefix, StringComparison.Ordinal))
        .SelectMany(entries => entries, (_, entry) => PartNote.From(entry.Content)[0].Receipt.Checksum);

    /// <summary>Stages a piece's parts, and returns their notes. <paramref name="merge"/> does the same, unless all are saved.</summary>
    public PartNote[] LoadOrMerge(Piece piece, WorkContext context, Func<PartNote[]> merge)
    {
        var parts = PartsOf(piece).ToArray();
        var saved = parts.Select(part => work.Load(part.Key, context, entry => Check(entry, part.Number, context.Cancellation)))
            .TakeWhile(part => part is not null).OfType<Saved>().ToArray();
        if (saved.Length == parts.Length)
        {
            IoError.WhileWriting(work.Paths.PartsStaging!, () => Array.ForEach(saved, part => Keep(part.Path, Staged(part.Number, piece))));
            context.Resumed = new Resumption(saved.Length);
            context.Advance(piece.Size.Bytes);
            return Array.ConvertAll(saved, part => part.Note with { Receipt = part.Note.Receipt with { Attempt = piece.Attempt } });
        }

        var notes = merge();
        return work.WithLog(log => IoError.WhileWriting(work.Paths.Name, () =>
        {
            foreach (var ((number, key), note) in parts.Zip(notes))
            {
                Keep(Staged(number, piece), PathOf(log.Name, number, note));
                log.Append(key, writer => writer.Write(PartNote.ToNote([note])));
            }

            return notes;
        }));
    }

    private static IEnumerable<(int Number, string Key)> PartsOf(Piece piece) => PartGroups.Of(piece).Select(part =>
        (part.Number, string.Create(CultureInfo.InvariantCulture, $"{KeyPrefix}{part.Number} {part.From} {part.To}")));

    private static void Keep(string from, string to)
    {
        Disk.Instance.Delete(to);
        if (OperatingSystem.IsLinux() && Libc.Link(Libc.CurrentDirectory, from, Libc.CurrentDirectory, to, 0) == 0)
        {
            return;
        }

        File.Copy(from, to);
        if (Disk.Instance.IsRemote(to))
        {
            // On such storage the commit leaves the flush to the writer.
            using var copy = Disk.Instance.Open(to, FileMode.Open, FileAccess.Write);
            copy.Flush();
            copy.Close();
        }
    }

    private Saved? Check(WorkEntry entry, int number, CancellationToken cancellation)
    {
        var note = PartNote.From(entry.Content)[0];
        var path = PathOf(entry.Log, number, note);
        return Checksum.Of(path, cancellation) == Checksum.Text(note.Receipt.Checksum) ? new Saved(number, path, note) : null;
    }

    private string PathOf(string log, int number, PartNote note) =>
        work.PathOf(Path.Join(FolderName, $"{log}.{number}.{note.Receipt.Attempt}"));

    private string Staged(int number, Piece piece) =>
        work.PathOf(Path.Join(work.Paths.PartsStaging, Staging.PieceName(number, piece.Attempt)));

    private sealed record Saved(int Number, string Path, PartNote Note);
}
