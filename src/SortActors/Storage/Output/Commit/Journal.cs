using System.Text.Json;
using HistoSort.Platform;
using HistoSort.Storage.Output.FileSystem;

namespace HistoSort.Storage.Output;

/// <summary>A name in a parts folder, and the staged file that takes it; null where the old file only goes.</summary>
internal sealed record JournalEntry(string File, string? Staged);

/// <summary>
/// Replaces the files of a parts folder as a whole. The list of changes is written to the staging folder first. Then the old files
/// step aside into that folder and the new ones move in, so nothing is deleted until all is done. Where each file is tells how far
/// the work got, so anyone can carry it on from any point. After an error the journal is renamed, and is then carried out backwards.
/// </summary>
/// <param name="staging">Holds the journal, the new files and the old ones.</param>
/// <param name="entries">The changes.</param>
/// <param name="flush">Each step is flushed before the next, so that a power cut cannot keep a later one and lose an earlier.</param>
internal sealed class Journal(Staging staging, IReadOnlyList<JournalEntry> entries, bool flush)
{
    private const string RedoName = "journal.json";
    private const string UndoName = "undo.json";
    private const string OldPrefix = "old-";
    private const int Version = 1;

    private readonly PartitionFolders _folders = new(staging.Files, staging.Parent, entries.Select(entry => entry.File));

    private IFileSystem Files => staging.Files;

    /// <summary>Carries out the journal in a staging folder that was taken over, if there is one.</summary>
    public static void Resume(Staging staging)
    {
        var names = staging.Files.List(staging.Folder);
        var name = names.ContainsKey(UndoName) ? UndoName : RedoName;
        if (staging.Files.ReadAll(staging[name]) is { } text && Parse(text, staging[name], names.Keys) is { } entries)
        {
            var journal = new Journal(staging, entries, flush: true);
            try
            {
                (name == RedoName ? journal.Redo : (Action)journal.Undo)();
            }
            catch (Exception error) when (IoError.Is(error) && name == RedoName)
            {
                journal.Undo();
            }
        }

        End(staging, flush: true);
    }

    /// <summary>Makes the changes. If that fails they are undone, and if that fails too the staging stays needed.</summary>
    public void Commit()
    {
        var draft = staging["journal.tmp"];
        Files.WriteAll(draft, flush, Write);
        FlushFolders();
        staging.IsNeeded = true;
        try
        {
            Files.Rename(draft, staging[RedoName]);
            Redo();
        }
        catch (Exception error) when (IoError.Is(error))
        {
            IoError.Ignore(() =>
            {
                Undo();
                End(staging, flush);
            });
            throw;
        }

        // The output is whole. If the journal cannot be removed, the next command finds nothing left to do but that.
        IoError.Ignore(() => End(staging, flush));
    }

    /// <summary>Removes the journal for good, after which the staging folder may go.</summary>
    private static void End(Staging staging, bool flush)
    {
        staging.Files.Delete(staging[RedoName]);
        staging.Files.Delete(staging[UndoName]);
        if (flush)
        {
            staging.Files.FlushFolder(staging.Folder);
        }

        staging.IsNeeded = false;
    }

    /// <summary>Null for a journal that a power cut left unwritten. That happens only to a commit that replaces nothing.</summary>
    private static List<JournalEntry>? Parse(byte[] text, string path, IEnumerable<string> staged)
    {
        try
        {
            using var document = JsonDocument.Parse(text);
            return document.RootElement.GetProperty("version").GetInt32() == Version
                ? [.. document.RootElement.GetProperty("files").EnumerateArray().Select(ParseEntry)]
                : throw new SortException($"{path} is the journal of a newer histosort; use that one on this folder");
        }
        catch (Exception error) when (error is JsonException or KeyNotFoundException or InvalidOperationException or FormatException)
        {
            return staged.Any(name => name.StartsWith(OldPrefix, StringComparison.Ordinal))
                ? throw new SortException(
                    $"{path} is damaged, and old parts lie beside it as {OldPrefix}*; save them, then delete that folder", error)
                : null;
        }
    }

    // A journal can move nothing but parts and their manifest, and nothing out of its folder.
    private static JournalEntry ParseEntry(JsonElement entry) =>
        (entry.GetProperty("file").GetString(), entry.GetProperty("staged").GetString()) is ({ } file, var staged)
        && (file == Manifest.FileName || PartsTarget.IsPartPath(file)) && Path.GetFileName(staged) == staged
            ? new JournalEntry(file, staged)
            : throw new FormatException("It names a file that is not a part.");

    private void Write(Stream file) => JsonOutput.WriteObject(file, json =>
    {
        json.WriteNumber("version", Version);
        json.WriteObjects("files", entries, (json, entry) =>
        {
            json.WriteString("file", entry.File);
            json.WriteString("staged", entry.Staged);
        });
    });

    private void Redo()
    {
        var (inFolder, inStaging) = (_folders.List(), Files.List(staging.Folder));
        bool Waits(JournalEntry entry) => entry.Staged is { } staged && inStaging.ContainsKey(staged);
        Swap(
            leaving: i => inFolder.TryGetValue(entries[i].File, out var isFolder) && !isFolder
                && (entries[i].Staged is null || Waits(entries[i])) ? OldName(i) : null,
            coming: i => Waits(entries[i]) ? entries[i].Staged : null);
    }

    private void Undo()
    {
        var inStaging = Files.List(staging.Folder);
        if (inStaging.ContainsKey(RedoName))
        {
            Files.Rename(staging[RedoName], staging[UndoName]);
        }

        var inFolder = _folders.List();
        Swap(
            leaving: i => entries[i] is { Staged: { } staged, File: var file } && !inStaging.ContainsKey(staged)
                && inFolder.ContainsKey(file) ? staged : null,
            coming: i => inStaging.ContainsKey(OldName(i)) ? OldName(i) : null);
    }

    private static string OldName(int entry) => $"{OldPrefix}{entry}.tmp";

    /// <summary>
    /// Moves files out to the staging folder and then others in from it. The manifest leaves first and comes last, so the folder
    /// never has one beside parts that it does not describe. Each function gives an entry's name in the staging folder, or null.
    /// </summary>
    private void Swap(Func<int, string?> leaving, Func<int, string?> coming)
    {
        // The journal is safe first, or a power cut could leave new folders that nobody knows to fill or remove.
        FlushFolders();
        var arriving = entries.Where((_, i) => coming(i) is not null).Select(entry => entry.File);
        if (new PartitionFolders(Files, staging.Parent, arriving).Create())
        {
            FlushFolders();
        }

        Move(leaving, outward: true, manifest: true);
        Move(leaving, outward: true, manifest: false);
        Move(coming, outward: false, manifest: false);
        if (_folders.RemoveEmpty())
        {
            FlushFolders();
        }

        Move(coming, outward: false, manifest: true);
    }

    private void Move(Func<int, string?> stagedName, bool outward, bool manifest)
    {
        var moved = false;
        for (var i = 0; i < entries.Count; i++)
        {
            if (entries[i].File == Manifest.FileName == manifest && stagedName(i) is { } name)
            {
                var (outside, inside) = (Path.Join(staging.Parent, entries[i].File), staging[name]);
                Files.Rename(outward ? outside : inside, outward ? inside : outside);
                moved = true;
            }
        }

        if (moved)
        {
            FlushFolders();
        }
    }

    private void FlushFolders()
    {
        if (flush)
        {
            _folders.Flush();
            Files.FlushFolder(staging.Parent);
            Files.FlushFolder(staging.Folder);
        }
    }
}
