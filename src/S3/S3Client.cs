using System.Net;
using Amazon.S3;
using Amazon.S3.Model;
using HistoSort.Storage.Stores;

namespace HistoSort.S3;

/// <summary>An object store's requests, made through the AWS SDK.</summary>
internal sealed class S3Client(IAmazonS3 s3, RetryPolicy retry) : IObjectClient
{
    private const string MarkField = "x-amz-meta-histosort-job";

    // A store may be silent for minutes while it joins the parts of a large object.
    private const int CompletionPatience = 15;

    public Task<ObjectInfo?> FindAsync(ObjectName name, CancellationToken cancellation) => retry.RunAsync(async attempt =>
    {
        try
        {
            var found = await s3.GetObjectMetadataAsync(name.Bucket, name.Key, attempt.Token).ConfigureAwait(false);
            return new ObjectInfo(name.Key, found.ContentLength, VersionOf(found.ETag), found.Metadata[MarkField]);
        }
        catch (AmazonS3Exception error) when (error.StatusCode == HttpStatusCode.NotFound)
        {
            return null;
        }
        catch (AmazonS3Exception error) when (!S3Errors.MayPass(error))
        {
            // The reply to HEAD has no body, so only that to GET says what is wrong.
            var request = new GetObjectRequest { BucketName = name.Bucket, Key = name.Key, ByteRange = new ByteRange(0, 0) };
            (await s3.GetObjectAsync(request, attempt.Token).ConfigureAwait(false)).Dispose();
            throw;
        }
    }, cancellation);

    public Task<ObjectPage> ListAsync(ObjectName prefix, bool deep, int most, string? token, CancellationToken cancellation) =>
        retry.RunAsync(async attempt =>
        {
            // XML cannot hold every character that a key can.
            var request = new ListObjectsV2Request
            {
                BucketName = prefix.Bucket,
                Prefix = prefix.Key,
                Delimiter = deep ? null : "/",
                MaxKeys = most,
                ContinuationToken = token,
                Encoding = EncodingType.Url,
            };
            var page = await s3.ListObjectsV2Async(request, attempt.Token).ConfigureAwait(false);
            var objects = (page.S3Objects ?? []).ConvertAll(found => new ObjectInfo(
                page.Encoding == EncodingType.Url ? WebUtility.UrlDecode(found.Key) : found.Key, found.Size ?? 0, VersionOf(found.ETag)));
            return page.IsTruncated == true && string.IsNullOrEmpty(page.NextContinuationToken)
                ? throw new StoreException(StoreFault.Other, "the store cut its list short, and cannot go on; name the objects one by one")
                : new ObjectPage(objects, page.IsTruncated == true ? page.NextContinuationToken : null);
        }, cancellation);

    public Task ReadAsync(ObjectName name, string version, long offset, Memory<byte> buffer, CancellationToken cancellation)
    {
        // A repeat asks only for what is still missing.
        var (done, tag) = (0, $"\"{version}\"");
        return buffer.IsEmpty ? Task.CompletedTask : retry.RunAsync(async attempt =>
        {
            var range = new ByteRange(offset + done, offset + buffer.Length - 1);
            var request = new GetObjectRequest { BucketName = name.Bucket, Key = name.Key, ByteRange = range, EtagToMatch = tag };
            using var reply = await s3.GetObjectAsync(request, attempt.Token).ConfigureAwait(false);
            if (VersionOf(reply.ETag) != version)
            {
                throw new StoreException(StoreFault.Changed, "it has been changed");
            }

            if (reply.ContentRange?.StartsWith($"bytes {range.Start}-{range.End}/", StringComparison.Ordinal) != true
                && (range.Start > 0 || reply.ContentLength != buffer.Length))
            {
                throw new StoreException(StoreFault.Other, "the store sent another range than was asked for; use one that serves ranges");
            }

            while (done < buffer.Length)
            {
                attempt.Moved();
                var read = await reply.ResponseStream.ReadAsync(buffer[done..], attempt.Token).ConfigureAwait(false);
                done += read > 0 ? read : throw new EndOfStreamException("the reply ended early");
                attempt.HasKeptData = true;
            }

            return true;
        }, cancellation);
    }

    public Task<bool> PutAsync(ObjectName name, byte[] content, bool onlyIfNew, CancellationToken cancellation) =>
        retry.RunAsync(async attempt =>
        {
            var request = new PutObjectRequest
            {
                BucketName = name.Bucket,
                Key = name.Key,
                InputStream = new Body(content, attempt),
                IfNoneMatch = onlyIfNew ? "*" : null,
                UseChunkEncoding = false,
            };
            try
            {
                await s3.PutObjectAsync(request, attempt.Token).ConfigureAwait(false);
                return true;
            }
            catch (AmazonS3Exception error) when (onlyIfNew && error.StatusCode == HttpStatusCode.PreconditionFailed)
            {
                return false;
            }
            catch (AmazonS3Exception error) when (onlyIfNew && error.StatusCode == HttpStatusCode.NotImplemented)
            {
                return await PutAsync(name, content, onlyIfNew: false, cancellation).ConfigureAwait(false);
            }
        }, cancellation);

    public Task DeleteAsync(ObjectName name, CancellationToken cancellation) =>
        RemoveAsync(token => s3.DeleteObjectAsync(name.Bucket, name.Key, token), cancellation);

    public Task<string> StartUploadAsync(ObjectName name, string mark, CancellationToken cancellation) => retry.RunAsync(async attempt =>
    {
        var request = new InitiateMultipartUploadRequest { BucketName = name.Bucket, Key = name.Key };
        request.Metadata.Add(MarkField, mark);
        return (await s3.InitiateMultipartUploadAsync(request, attempt.Token).ConfigureAwait(false)).UploadId;
    }, cancellation);

    public Task<UploadedPart> UploadAsync(
        ObjectName name, string upload, int number, ArraySegment<byte> content, CancellationToken cancellation) =>
        retry.RunAsync(async attempt =>
        {
            // Without chunks the signature covers the hash of the whole part, which every store understands.
            var request = new UploadPartRequest
            {
                BucketName = name.Bucket,
                Key = name.Key,
                UploadId = upload,
                PartNumber = number,
                InputStream = new Body(content, attempt),
                UseChunkEncoding = false,
            };
            return new UploadedPart(number, (await s3.UploadPartAsync(request, attempt.Token).ConfigureAwait(false)).ETag, content.Count);
        }, cancellation);

    public Task CompleteAsync(ObjectName name, string upload, IReadOnlyList<UploadedPart> parts, CancellationToken cancellation) =>
        retry.RunAsync(
            attempt => s3.CompleteMultipartUploadAsync(
                new CompleteMultipartUploadRequest
                {
                    BucketName = name.Bucket,
                    Key = name.Key,
                    UploadId = upload,
                    PartETags = [.. parts.Select(part => new PartETag(part.Number, part.Tag))],
                },
                attempt.Token),
            cancellation,
            CompletionPatience);

    public Task AbortAsync(ObjectName name, string upload, CancellationToken cancellation) =>
        RemoveAsync(token => s3.AbortMultipartUploadAsync(name.Bucket, name.Key, upload, token), cancellation);

    private static string VersionOf(string? tag) => tag?.Trim('"') is { Length: > 0 } version
        ? version
        : throw new StoreException(StoreFault.Other, "the store gives no ETag, so a change could not be noticed; use one that does");

    private Task<bool> RemoveAsync(Func<CancellationToken, Task> request, CancellationToken cancellation) => retry.RunAsync(async attempt =>
    {
        try
        {
            await request(attempt.Token).ConfigureAwait(false);
            return true;
        }
        catch (AmazonS3Exception error) when (error.StatusCode == HttpStatusCode.NotFound)
        {
            return false;
        }
    }, cancellation);

    /// <summary>A request's body, whose reading shows that the connection moves. Its other reads all call this one.</summary>
    private sealed class Body(ArraySegment<byte> content, Attempt attempt)
        : MemoryStream(content.Array!, content.Offset, content.Count, false)
    {
        public override int Read(byte[] buffer, int offset, int count)
        {
            attempt.Moved();
            return base.Read(buffer, offset, count);
        }
    }
}
