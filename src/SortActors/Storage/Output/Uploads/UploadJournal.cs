using System.Collections.Concurrent;
using System.Text.Json;
using HistoSort.Platform;
using HistoSort.Storage.Stores;

namespace HistoSort.Storage.Output;

/// <summary>A part whose bytes are all in the store, as an upload that waits for its completion.</summary>
internal sealed record StagedObject(string File, string UploadId, IReadOnlyList<UploadedPart> Parts);

/// <summary>
/// The commit of a prefix. A store changes one object at a time, so the intent is written first, as an object that also keeps other
/// commits out. Every step can be repeated, and whoever next finds the journal carries it out.
/// </summary>
/// <param name="Store">The store.</param>
/// <param name="Prefix">The output.</param>
/// <param name="Mark">Tells the job's objects from others.</param>
/// <param name="Staged">The new parts.</param>
/// <param name="Removed">The old parts that no new one replaces.</param>
/// <param name="NewManifest">The manifest's text.</param>
internal sealed record UploadJournal(
    ObjectStore Store, ObjectName Prefix, string Mark, StagedObject[] Staged, string[] Removed, byte[] NewManifest)
{
    public const string FileName = "_histosort-commit.json";

    private const int Version = 1;

    // How long a job that cannot be seen from here gets to finish its own commit.
    private static readonly TimeSpan s_lease = TimeSpan.FromSeconds(30);
    private static readonly TimeSpan s_leasePerPart = TimeSpan.FromMilliseconds(50);
    private static readonly TimeSpan s_poll = TimeSpan.FromMilliseconds(200);

    // The marks of the commits that this process is carrying out.
    private static readonly ConcurrentDictionary<string, bool> s_underWay = [];

    private string Owner { get; init; } = ProcessIdentity.Current;

    private DateTime Written { get; init; } = DateTime.UtcNow;

    private ObjectName Name => Prefix[FileName];

    /// <summary>Returns once no commit is under way in a prefix, and says whether there was one.</summary>
    /// <exception cref="SortException">The commit cannot be finished.</exception>
    public static bool Finish(string prefix, CancellationToken cancellation)
    {
        using var scope = Requests.CancelWith(cancellation);
        var (store, name, since) = (ObjectStores.For(prefix), ObjectName.Parse(prefix).AsPrefix, DateTime.UtcNow);
        var found = false;
        for (; Read(store, name) is { } journal; found = true)
        {
            if (!journal.IsAbandoned(since))
            {
                Blocking.Wait(Task.Delay(s_poll, cancellation), CancellationToken.None);
                continue;
            }

            try
            {
                using var pass = CommitGate.OfProcess.Enter();
                journal.CarryOut();
            }
            catch (StoreException error)
            {
                throw new SortException(
                    $"{prefix}: a commit was cut short, and cannot be finished: {error.Message}. To give it up, delete {journal.Name}",
                    error);
            }
        }

        return found;
    }

    /// <summary>Tells other jobs of this process that the commit is alive, until the result is disposed.</summary>
    public IDisposable Announce()
    {
        var life = new Lifetime();
        s_underWay[Mark] = true;
        life.Token.Register(() => s_underWay.TryRemove(Mark, out _));
        return life;
    }

    /// <summary>Returns false if another job's journal is there. A repeated request may also be refused because of its own first.</summary>
    public bool TryWrite() => Blocking.Wait(Store.Client.PutAsync(Name, ToBytes(), onlyIfNew: true, CancellationToken.None)) || IsStored();

    public bool IsStored() => Store.ReadAll(Name) is { } text && Parse(Store, Prefix, text).Mark == Mark;

    /// <summary>The prefix has no manifest while its parts change, so that no reader takes it for finished.</summary>
    public void CarryOut()
    {
        Delete(Prefix[Manifest.FileName]);
        Requests.ForEach(Staged, part => new Upload(Prefix[part.File], part.UploadId).Complete(Store, part.Parts, Mark));
        Requests.ForEach(Removed, file => Delete(Prefix[file]));
        WriteManifest(NewManifest);
        Delete();
    }

    public void WriteManifest(byte[] text) =>
        Blocking.Wait(Store.Client.PutAsync(Prefix[Manifest.FileName], text, onlyIfNew: false, CancellationToken.None));

    public void Delete() => Delete(Name);

    private static UploadJournal? Read(ObjectStore store, ObjectName prefix)
    {
        try
        {
            return store.ReadAll(prefix[FileName]) is { } text ? Parse(store, prefix, text) : null;
        }
        catch (StoreException error) when (error.Fault == StoreFault.Refused)
        {
            // S3 says this of any missing key to one who may not list. Whoever uses the prefix meets a real refusal again.
            return null;
        }
        catch (StoreException error)
        {
            throw IoError.Reading(prefix.ToString(), error);
        }
    }

    private static UploadJournal Parse(ObjectStore store, ObjectName prefix, byte[] text)
    {
        static string Text(JsonElement value) => value.GetString() ?? throw new FormatException("a text is null");
        static string PartName(JsonElement value) =>
            PartsTarget.IsPartPath(Text(value)) ? Text(value) : throw new FormatException($"'{Text(value)}' is not the name of a part");
        static StagedObject ReadStaged(JsonElement staged) => new(
            PartName(staged.GetProperty("file")),
            Text(staged.GetProperty("upload")),
            [.. staged.GetProperty("parts").EnumerateArray().Select(part => new UploadedPart(
                part.GetProperty("number").GetInt32(), Text(part.GetProperty("tag")), part.GetProperty("bytes").GetInt64()))]);

        try
        {
            using var document = JsonDocument.Parse(text);
            var root = document.RootElement;
            return root.GetProperty("version").GetInt32() != Version
                ? throw new SortException($"{prefix[FileName]} is of another release of histosort; run that one's verify on {prefix}")
                : new UploadJournal(
                    store,
                    prefix,
                    Text(root.GetProperty("mark")),
                    [.. root.GetProperty("staged").EnumerateArray().Select(ReadStaged)],
                    [.. root.GetProperty("removed").EnumerateArray().Select(PartName)],
                    root.GetProperty("manifest").GetBytesFromBase64())
                {
                    Owner = Text(root.GetProperty("owner")),
                    Written = root.GetProperty("written").GetDateTime().ToUniversalTime(),
                };
        }
        catch (Exception error) when (error is JsonException or KeyNotFoundException or InvalidOperationException or FormatException)
        {
            throw new SortException($"{prefix[FileName]} is damaged: {error.Message.TrimEnd('.')}; delete it, and sort again", error);
        }
    }

    // The writer's clock may be ahead, so the wait counts from the first sight at the latest.
    private bool IsAbandoned(DateTime firstSeen) => Owner == ProcessIdentity.Current
        ? !s_underWay.ContainsKey(Mark) && IsStored()
        : (ProcessIdentity.IsAlive(Owner) == false
            || DateTime.UtcNow - (Written < firstSeen ? Written : firstSeen) > s_lease + (Staged.Length * s_leasePerPart)) && IsStored();

    private void Delete(ObjectName name) => Blocking.Wait(Store.Client.DeleteAsync(name, CancellationToken.None));

    private byte[] ToBytes()
    {
        using var text = new MemoryStream();
        JsonOutput.WriteObject(text, json =>
        {
            json.WriteNumber("version", Version);
            json.WriteString("mark", Mark);
            json.WriteString("owner", Owner);
            json.WriteString("written", DateTime.UtcNow);
            json.WriteObjects("staged", Staged, (json, staged) =>
            {
                json.WriteString("file", staged.File);
                json.WriteString("upload", staged.UploadId);
                json.WriteObjects("parts", staged.Parts, (json, part) =>
                {
                    json.WriteNumber("number", part.Number);
                    json.WriteString("tag", part.Tag);
                    json.WriteNumber("bytes", part.Bytes);
                });
            });
            json.WriteStartArray("removed");
            foreach (var file in Removed)
            {
                json.WriteStringValue(file);
            }

            json.WriteEndArray();
            json.WriteBase64String("manifest", NewManifest);
        });
        return text.ToArray();
    }
}
