using HistoSort.Platform;
using HistoSort.Storage.Compression;
using HistoSort.Storage.Stores;

namespace HistoSort.Storage.Output;

/// <summary>One object as an output. It is one upload, whose completion replaces the old object in one step.</summary>
internal sealed class OutputObject : IOutputFile
{
    private readonly ObjectStore _store;
    private readonly UploadSet _uploads;
    private readonly Upload _upload;
    private readonly UploadWriter _writer;
    private SharedUploads? _shared;
    private bool _prepared;

    /// <summary>Starts the upload, so that a refusal costs no work.</summary>
    /// <exception cref="SortException">It cannot be written.</exception>
    public OutputObject(string path, CancellationToken cancellation)
    {
        (Name, _store) = (path, ObjectStores.For(path));
        _uploads = new UploadSet(_store);
        try
        {
            _upload = ObjectName.Parse(path) is { IsPrefix: false } name
                ? _uploads.For(name, cancellation)
                : throw new SortException($"cannot write: {path}: it is a prefix; name an object, or add --parts to fill a prefix");
        }
        catch
        {
            _uploads.Dispose();
            throw;
        }

        _writer = new UploadWriter(new UploadSlot(_upload), UploadBuffers.For(0), parts => _uploads.Finished(0, parts), cancellation);
    }

    public string Name { get; }

    public Stream Stream => _writer;

    public string? Warning => null;

    public bool IsWrittenByNodes(ClusterOptions? cluster) => cluster is not null;

    public ISharedStaging Share(bool atOffsets, Codec codec) =>
        _shared = new SharedUploads(new SharedOutput(Name, Name, atOffsets, codec, IsRemote: true), _uploads, _ => _upload.Name);

    public long TakeBuffers(long memory) => (_writer.Buffers = UploadBuffers.For(memory)).Limit;

    public void Expect(long bytes) => _writer.Expected = bytes;

    public void Prepare(string? staged = null)
    {
        if (!_prepared && _shared is null)
        {
            _writer.Finish();
        }

        _prepared = true;
    }

    public void Commit()
    {
        Prepare();
        using var pass = CommitGate.OfProcess.Enter();
        UploadedPart[] parts = [.. Enumerable.Range(0, _shared?.MostPieces ?? 1).SelectMany(_uploads.PartsOf)];
        IoError.WhileWriting(Name, () => _upload.Complete(_store, parts, _uploads.Mark));
        _uploads.Keep();
    }

    public void Dispose()
    {
        _writer.Dispose();
        _uploads.Dispose();
    }
}
