using HistoSort.Partitioning;
using HistoSort.Platform;
using HistoSort.Storage.Compression;
using HistoSort.Storage.Stores;

namespace HistoSort.Storage.Output;

/// <summary>A prefix of parts. Each is an upload, and an <see cref="UploadJournal"/> makes their completion one commit.</summary>
internal sealed class PartsPrefix : PartsTarget
{
    private readonly ObjectStore _store;
    private readonly ObjectName _prefix;
    private readonly bool _overwrite;
    private readonly CancellationToken _cancellation;
    private readonly UploadSet _uploads;
    private UploadBuffers _buffers = UploadBuffers.For(0);
    private UploadJournal? _journal;

    /// <inheritdoc cref="PartsTarget.Open"/>
    public PartsPrefix(string name, bool overwrite, CancellationToken cancellation)
        : base(name)
    {
        (_store, _prefix, _overwrite, _cancellation) = (ObjectStores.For(name), ObjectName.Parse(name).AsPrefix, overwrite, cancellation);
        _uploads = new UploadSet(_store);
        UploadJournal.Finish(name, cancellation);
        if (!overwrite && IoError.WhileWriting(name, () => _store.List(_prefix, deep: true).Any()))
        {
            throw NotEmpty();
        }

        // The commit must be able to delete its journal. There is no object of this name.
        IoError.WhileWriting(name, () => Blocking.Wait(_store.Client.DeleteAsync(_prefix[$"_histosort-{_uploads.Mark}"], cancellation)));
    }

    public override void NameParts(IReadOnlyList<(string Folder, int Parts)> folders, string extension)
    {
        base.NameParts(folders, extension);

        // Started now, so that a refusal costs no work.
        _uploads.For(ObjectOf(0), _cancellation);
    }

    public override ISharedStaging? Share(ClusterOptions? cluster, Codec codec) => cluster is null
        ? null
        : new SharedUploads(new SharedOutput(Name, _prefix.ToString(), AtOffsets: false, codec, IsRemote: true), _uploads, ObjectOf);

    public override long TakeBuffers(long memory) => (_buffers = UploadBuffers.For(memory)).Limit;

    public override PieceStream CreatePart(Piece piece, FileEncoding encoding, CancellationToken cancellation = default)
    {
        var slot = new UploadSlot(_uploads.For(ObjectOf(piece.Number), cancellation));
        var writer = new UploadWriter(slot, _buffers, parts => _uploads.Finished(piece.Number, parts), cancellation)
        {
            Expected = piece.Size.Bytes,
        };
        return EncodedFile.Over(writer, encoding, piece.Number == 0 || encoding.Format.HeaderOnEveryPart, piece.Attempt);
    }

    public override void Prepare(Manifest manifest, IReadOnlyList<int> attempts)
    {
        using var text = new MemoryStream();
        manifest.Write(text);
        var parts = manifest.Parts.Select((part, i) =>
            new StagedObject(part.File, _uploads.For(ObjectOf(i), _cancellation).Id, _uploads.PartsOf(i)));
        _journal = new UploadJournal(_store, _prefix, _uploads.Mark, [.. parts], [], text.ToArray());
    }

    public override void Commit()
    {
        using var pass = CommitGate.OfProcess.Enter();
        IoError.WhileWriting(Name, () =>
        {
            while (!TryCommit())
            {
                _cancellation.ThrowIfCancellationRequested();
                UploadJournal.Finish(Name, _cancellation);
            }
        });
    }

    public override void Dispose() => _uploads.Dispose();

    private ObjectName ObjectOf(int part) => _prefix[PartName(part)];

    /// <summary>The versions of the objects under the prefix, by their paths from there.</summary>
    private Dictionary<string, string> Present() =>
        _store.List(_prefix, deep: true).ToDictionary(found => found.Key[_prefix.Key.Length..], found => found.Version);

    /// <summary>Returns false, with nothing changed, if another job's commit is in the way.</summary>
    private bool TryCommit()
    {
        using var uncancelled = Requests.CancelWith(CancellationToken.None);
        var present = Present();
        if (present.ContainsKey(UploadJournal.FileName))
        {
            return false;
        }

        var oldManifest = present.ContainsKey(Manifest.FileName) ? _store.ReadAll(_prefix[Manifest.FileName]) : null;
        var old = Replaced(present.Keys, oldManifest);
        if (old.Count > 0 && !_overwrite)
        {
            throw NotEmpty();
        }

        old.Remove(Manifest.FileName);
        var journal = _journal! with { Removed = [.. old.Except(_journal.Staged.Select(part => part.File))] };
        using var writing = journal.Announce();
        var hasBegun = false;
        try
        {
            if (!journal.TryWrite())
            {
                return false;
            }

            // A whole commit of another job may fit between the look above and the journal.
            if (Present().GetValueOrDefault(Manifest.FileName) != present.GetValueOrDefault(Manifest.FileName))
            {
                journal.Delete();
                return false;
            }

            hasBegun = true;
            journal.CarryOut();
        }
        catch (StoreException error)
        {
            if (TryUndo(journal, hasBegun, old.ToDictionary(file => file, file => present[file]), oldManifest))
            {
                throw;
            }

            _uploads.Keep();
            throw new SortException(
                $"cannot write: {Name}: {error.Message}; the commit was cut short and no record is lost: "
                + $"'histosort verify {Name}' finishes it",
                error);
        }

        _uploads.Keep();
        return true;
    }

    /// <summary>Takes a failed commit back, which works only while no old part has been replaced.</summary>
    private bool TryUndo(UploadJournal journal, bool hasBegun, Dictionary<string, string> old, byte[]? oldManifest)
    {
        try
        {
            var now = Present();
            if (hasBegun)
            {
                if (old.Any(part => now.GetValueOrDefault(part.Key) != part.Value))
                {
                    return false;
                }

                var manifest = now.ContainsKey(Manifest.FileName) ? _store.ReadAll(_prefix[Manifest.FileName]) : null;
                if (manifest is not null && !manifest.AsSpan().SequenceEqual(oldManifest))
                {
                    return false;
                }

                var added = journal.Staged.Select(part => part.File).Where(file => now.ContainsKey(file) && !old.ContainsKey(file));
                Requests.ForEach(added, file => Blocking.Wait(_store.Client.DeleteAsync(_prefix[file], CancellationToken.None)));
                if (manifest is null && oldManifest is not null)
                {
                    journal.WriteManifest(oldManifest);
                }
            }

            if (now.ContainsKey(UploadJournal.FileName) && journal.IsStored())
            {
                journal.Delete();
            }

            return true;
        }
        catch (StoreException)
        {
            return false;
        }
    }
}
