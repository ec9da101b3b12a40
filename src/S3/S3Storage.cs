using Amazon.S3;
using HistoSort.Storage.Stores;

namespace HistoSort.S3;

/// <summary>
/// Chooses how <c>s3://</c> names are reached. No call is needed for the usual case: a bucket without a client of its own gets one with
/// the AWS SDK's usual credentials, region and endpoint.
/// </summary>
public static class S3Storage
{
    /// <summary>Reaches a bucket through your client, in this process, until the result is disposed. The client stays yours.</summary>
    /// <exception cref="InvalidOperationException">The bucket has a client already.</exception>
    public static IDisposable Use(string bucket, IAmazonS3 client)
    {
        ArgumentException.ThrowIfNullOrEmpty(bucket);
        ArgumentNullException.ThrowIfNull(client);
        return ObjectStores.Register(bucket, new S3Client(client, RetryPolicy.FromEnvironment()));
    }
}
