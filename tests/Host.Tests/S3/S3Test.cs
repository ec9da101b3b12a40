using System.Text;
using Amazon.Runtime;
using Amazon.S3;
using Amazon.S3.Model;
using HistoSort.Parquet;
using HistoSort.S3;
using HistoSort.Tools.Generation;

namespace HistoSort.Tests.S3;

/// <summary>
/// A test with a bucket of its own. The server is <see cref="FakeS3"/>, or the one on loopback whose port <see cref="Variable"/> has.
/// </summary>
public abstract class S3Test : IDisposable
{
    public const string Variable = "HISTOSORT_TEST_S3_PORT";

    private protected const string Secret = "made-up-secret";

    static S3Test()
    {
        // The commands that the tests start inherit these, so no SDK ever looks for another endpoint or for real credentials.
        foreach (var name in Environment.GetEnvironmentVariables().Keys.Cast<string>())
        {
            if (name.StartsWith("AWS_", StringComparison.Ordinal))
            {
                Environment.SetEnvironmentVariable(name, null);
            }
        }

        Endpoint = Environment.GetEnvironmentVariable(Variable) is { Length: > 0 } port ? $"http://127.0.0.1:{port}" : Server.Endpoint;
        Environment.SetEnvironmentVariable("AWS_ENDPOINT_URL", Endpoint);
        Environment.SetEnvironmentVariable("AWS_ACCESS_KEY_ID", "made-up");
        Environment.SetEnvironmentVariable("AWS_SECRET_ACCESS_KEY", Secret);
        Environment.SetEnvironmentVariable("AWS_REGION", "us-east-1");
        Environment.SetEnvironmentVariable("AWS_EC2_METADATA_DISABLED", "true");
        Environment.SetEnvironmentVariable("AWS_CONFIG_FILE", Path.Join(AppContext.BaseDirectory, "no-such-file"));
        Environment.SetEnvironmentVariable("AWS_SHARED_CREDENTIALS_FILE", Path.Join(AppContext.BaseDirectory, "no-such-file"));
        using var usual = DefaultClient.Connect();
        Assert.StartsWith(Endpoint, usual.DetermineServiceOperationEndpoint(new GetObjectRequest { BucketName = "any", Key = "key" }).URL);

        ThreadPool.GetMinThreads(out var workers, out var ports);
        ThreadPool.SetMinThreads(Math.Max(workers, 32), ports);
    }

    private protected S3Test(bool needsFake = false)
    {
        Client = ClientOf(needsFake ? Server.Endpoint : Endpoint, "test");
        Client.PutBucketAsync(Bucket).GetAwaiter().GetResult();
    }

    private protected static FakeS3 Server { get; } = new();

    private protected static string Endpoint { get; }

    private protected string Bucket { get; } = $"test-{Guid.NewGuid():N}";

    private protected AmazonS3Client Client { get; }

    private protected TempFolder Temp { get; } = new();

    public virtual void Dispose()
    {
        Server.Buckets.TryRemove(Bucket, out _);
        Client.Dispose();
        Temp.Dispose();
        GC.SuppressFinalize(this);
    }

    private protected static AmazonS3Client ClientOf(string endpoint, string accessKey) =>
        new(new BasicAWSCredentials(accessKey, Secret), DefaultClient.Configure(new AmazonS3Config { ServiceURL = endpoint }));

    /// <summary>Seeded lines of this width, each with its newline.</summary>
    private protected static string[] Lines(int seed, int count, int width = 100)
    {
        var random = new Random(seed);
        return [.. Enumerable.Range(0, count).Select(_ => $"{random.Next():x8}".PadRight(width - 1, '.') + '\n')];
    }

    private protected static byte[] Table(int rows)
    {
        using var file = new MemoryStream();
        GeneratedTable.Write(new GenerateOptions(rows) { Format = GeneratedFormat.Parquet }, file, CancellationToken.None);
        return file.ToArray();
    }

    private protected static byte[] Bytes(IEnumerable<string> lines) => Encoding.UTF8.GetBytes(string.Concat(lines));

    private protected static byte[] Sorted(IEnumerable<string> lines) => Bytes(lines.Order(StringComparer.Ordinal));

    private protected static void AssertSame(byte[] expected, byte[] actual) =>
        Assert.True(expected.AsSpan().SequenceEqual(actual), $"{actual.Length} bytes differ from the {expected.Length} expected");

    private protected string Url(string key) => $"s3://{Bucket}/{key}";

    private protected FileSortOptions Job(string input, string output) =>
        new() { Inputs = [Url(input)], Output = Url(output), Format = new LineFormat() };

    private protected async Task<string> PutAsync(string key, byte[] content)
    {
        await Client.PutObjectAsync(
            new PutObjectRequest { BucketName = Bucket, Key = key, InputStream = new MemoryStream(content), UseChunkEncoding = false });
        return Url(key);
    }

    private protected async Task<byte[]> GetAsync(params IEnumerable<string> keys)
    {
        using var content = new MemoryStream();
        foreach (var key in keys)
        {
            using var reply = await Client.GetObjectAsync(Bucket, key);
            await reply.ResponseStream.CopyToAsync(content);
        }

        return content.ToArray();
    }

    private protected async Task<string[]> KeysAsync(string prefix) =>
        [.. (await Client.ListObjectsV2Async(new() { BucketName = Bucket, Prefix = prefix })).S3Objects?.Select(found => found.Key) ?? []];

    private protected async Task<int> OpenUploadsAsync() => (await Client.ListMultipartUploadsAsync(Bucket)).MultipartUploads?.Count ?? 0;
}
