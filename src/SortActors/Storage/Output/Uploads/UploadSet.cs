using System.Collections.Concurrent;
using HistoSort.Platform;
using HistoSort.Storage.Stores;

namespace HistoSort.Storage.Output;

/// <summary>
/// The uploads of one output. Only the driver starts any, so it knows them all, whichever node dies. Disposing aborts those that were not
/// completed.
/// </summary>
internal sealed class UploadSet(ObjectStore store) : IDisposable
{
    // A store that does not answer must not hold up the job's own error for long.
    private static readonly TimeSpan s_abortTime = TimeSpan.FromSeconds(30);

    private readonly Dictionary<ObjectName, Lazy<Task<Upload>>> _uploads = [];
    private readonly ConcurrentDictionary<int, UploadedPart[]> _parts = [];
    private readonly Lifetime _life = new();
    private bool _closed;

    /// <summary>Tells this job's objects from any others.</summary>
    public string Mark { get; } = Guid.NewGuid().ToString("N");

    /// <summary>The upload of an object, which the first call starts.</summary>
    public Upload For(ObjectName name, CancellationToken cancellation)
    {
        Lazy<Task<Upload>>? upload;
        lock (_uploads)
        {
            ObjectDisposedException.ThrowIf(_closed, this);
            if (!_uploads.TryGetValue(name, out upload))
            {
                CommitGate.OfProcess.NeedsCleanUp = true;
                _uploads[name] = upload = new(() => Blocking.Observed(StartAsync(name)));
            }
        }

        return IoError.WhileWriting(name.ToString(), () => Blocking.Wait(upload.Value, cancellation));
    }

    /// <summary>Notes the parts of a finished piece. Every attempt has the same.</summary>
    public void Finished(int piece, UploadedPart[] parts) => _parts[piece] = parts;

    public UploadedPart[] PartsOf(int piece) => _parts.GetValueOrDefault(piece) ?? [];

    /// <summary>The uploads have been completed, or a journal needs them.</summary>
    public void Keep()
    {
        lock (_uploads)
        {
            _uploads.Clear();
        }
    }

    public void Dispose()
    {
        Lazy<Task<Upload>>[] open;
        lock (_uploads)
        {
            (open, _closed) = ([.. _uploads.Values], true);
            _uploads.Clear();
        }

        if (open.Length == 0)
        {
            return;
        }

        // A start that is under way is waited for, since only its reply names the upload.
        using var patience = new CancellationTokenSource(s_abortTime);
        using var end = patience.Token.Register(_life.Dispose);
        Requests.ForEach(open, upload =>
        {
            var abort = AbortAsync(upload.Value, patience.Token);
            Requests.WaitQuietly([abort]);
            if (abort.IsCompletedSuccessfully)
            {
                patience.CancelAfter(s_abortTime);
            }
        });
    }

    private async Task<Upload> StartAsync(ObjectName name) =>
        new(name, await store.Client.StartUploadAsync(name, Mark, _life.Token).ConfigureAwait(false));

    private async Task AbortAsync(Task<Upload> started, CancellationToken cancellation)
    {
        var upload = await started.ConfigureAwait(false);
        await store.Client.AbortAsync(upload.Name, upload.Id, cancellation).ConfigureAwait(false);
    }
}
