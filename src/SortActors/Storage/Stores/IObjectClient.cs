namespace HistoSort.Storage.Stores;

/// <summary>
/// The requests that an object store takes. The package HistoSort.S3 makes them, and repeats those that may succeed later. Each throws
/// <see cref="StoreException"/> when it fails for good.
/// </summary>
internal interface IObjectClient
{
    /// <summary>Null if there is no such object.</summary>
    Task<ObjectInfo?> FindAsync(ObjectName name, CancellationToken cancellation);

    /// <param name="prefix">What the keys start with.</param>
    /// <param name="deep">Whether it lists keys that have a further <c>/</c>.</param>
    /// <param name="most">The most objects in the page.</param>
    /// <param name="token">The previous page's <see cref="ObjectPage.Next"/>.</param>
    /// <param name="cancellation">Stops it.</param>
    Task<ObjectPage> ListAsync(ObjectName prefix, bool deep, int most, string? token, CancellationToken cancellation);

    /// <summary>Fills the buffer from an offset of one version.</summary>
    Task ReadAsync(ObjectName name, string version, long offset, Memory<byte> buffer, CancellationToken cancellation);

    /// <summary>Writes a small object. With <paramref name="onlyIfNew"/> it returns false if the store says that one is there.</summary>
    Task<bool> PutAsync(ObjectName name, byte[] content, bool onlyIfNew, CancellationToken cancellation);

    /// <summary>Succeeds too if there is no such object.</summary>
    Task DeleteAsync(ObjectName name, CancellationToken cancellation);

    /// <summary>Starts a multipart upload, and returns its id. The object will have this <see cref="ObjectInfo.Mark"/>.</summary>
    Task<string> StartUploadAsync(ObjectName name, string mark, CancellationToken cancellation);

    Task<UploadedPart> UploadAsync(ObjectName name, string upload, int number, ArraySegment<byte> content, CancellationToken cancellation);

    Task CompleteAsync(ObjectName name, string upload, IReadOnlyList<UploadedPart> parts, CancellationToken cancellation);

    /// <summary>Succeeds too if there is no such upload.</summary>
    Task AbortAsync(ObjectName name, string upload, CancellationToken cancellation);
}

/// <summary>An object as the store describes it.</summary>
/// <param name="Key">Its whole key.</param>
/// <param name="Size">Its size.</param>
/// <param name="Version">Its ETag.</param>
/// <param name="Mark">Names the job that wrote it. Listings do not have it.</param>
internal sealed record ObjectInfo(string Key, long Size, string Version, string? Mark = null);

/// <summary>A page of a listing, and the token of the next if there is one.</summary>
internal sealed record ObjectPage(IReadOnlyList<ObjectInfo> Objects, string? Next);

/// <summary>A part of a multipart upload that the store has taken, with the ETag that it gave.</summary>
internal sealed record UploadedPart(int Number, string Tag, long Bytes);

internal enum StoreFault
{
    Other,

    /// <summary>The object, or the version that was asked for, is gone.</summary>
    Changed,

    /// <summary>The upload has been completed or aborted.</summary>
    NoUpload,

    /// <summary>The credentials do not allow it.</summary>
    Refused,
}

/// <summary>A request failed for good. The message has the reason and the cure; the caller puts the name before it.</summary>
internal sealed class StoreException(StoreFault fault, string message, Exception? cause = null) : IOException(message, cause)
{
    public StoreFault Fault => fault;
}
