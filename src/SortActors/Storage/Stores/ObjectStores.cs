using System.Collections.Concurrent;

namespace HistoSort.Storage.Stores;

/// <summary>Finds the store of a bucket. Nothing loads the S3 package before the first <c>s3://</c> name.</summary>
internal static class ObjectStores
{
    private static readonly ConcurrentDictionary<string, ObjectStore> s_byBucket = [];
    private static readonly Lock s_gate = new();
    private static ObjectStore? s_default;

    /// <exception cref="SortException">The name is wrong, the package is missing, or the environment's settings are.</exception>
    public static ObjectStore For(string path)
    {
        if (s_byBucket.TryGetValue(ObjectName.Parse(path).Bucket, out var store))
        {
            return store;
        }

        lock (s_gate)
        {
            return s_default ??= new ObjectStore(DefaultClient(path));
        }
    }

    /// <summary>Reaches a bucket through this client until the result is disposed.</summary>
    public static IDisposable Register(string bucket, IObjectClient client)
    {
        var entry = KeyValuePair.Create(bucket, new ObjectStore(client));
        return s_byBucket.TryAdd(entry.Key, entry.Value)
            ? new Registration(entry)
            : throw new InvalidOperationException($"The bucket '{bucket}' has a client already.");
    }

    // That package depends on this one, and a program may have it without ever naming one of its types.
    private static IObjectClient DefaultClient(string path) =>
        Type.GetType("HistoSort.S3.DefaultClient, HistoSort.S3")?.GetMethod("Create")?.CreateDelegate<Func<IObjectClient>>()()
        ?? throw new SortException($"{path}: objects cannot be reached here; add the package HistoSort.S3");

    private sealed class Registration(KeyValuePair<string, ObjectStore> entry) : IDisposable
    {
        public void Dispose() => s_byBucket.TryRemove(entry);
    }
}
