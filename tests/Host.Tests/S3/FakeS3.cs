using System.Collections.Concurrent;
using System.Collections.Specialized;
using System.Globalization;
using System.IO.Hashing;
using System.Net;
using System.Security.Cryptography;
using System.Text;
using System.Web;
using System.Xml.Linq;

namespace HistoSort.Tests.S3;

internal enum S3Action
{
    CreateBucket,
    List,
    ListUploads,
    Head,
    Get,
    Put,
    Delete,
    StartUpload,
    UploadPart,
    Complete,
    Abort,
}

internal sealed record S3Call(S3Action Action, string Key, NameValueCollection Query, HttpCall Http)
{
    /// <summary>The access key that signed it.</summary>
    public string Signer => Http.Headers.GetValueOrDefault("Authorization", "").Split("Credential=")[^1].Split('/')[0];
}

/// <summary>An S3 server in memory, on loopback. It holds clients to S3's limits, and a test can put a fault in any reply.</summary>
internal sealed class FakeS3 : IDisposable
{
    private readonly LoopbackHttp _http;

    public FakeS3() => _http = new LoopbackHttp(Answer);

    public int Port => _http.Port;

    public string Endpoint => $"http://127.0.0.1:{Port}";

    public ConcurrentDictionary<string, FakeBucket> Buckets { get; } = [];

    public static HttpReply Error(int status, string code, string message = "") =>
        Xml("Error", new XElement("Code", code), new XElement("Message", message)) with { Status = status };

    public static HttpReply Xml(string root, params object?[] content) =>
        new(200, Encoding.UTF8.GetBytes(new XElement(root, content).ToString(SaveOptions.DisableFormatting)));

    public void Dispose() => _http.Dispose();

    private HttpReply Answer(HttpCall http)
    {
        var target = http.Target.Split('?', 2);
        var (path, query) = (target[0].Split('/', 3), HttpUtility.ParseQueryString(target.ElementAtOrDefault(1) ?? ""));

        // S3 reads a plus in a path as a space.
        var key = WebUtility.UrlDecode(path.ElementAtOrDefault(2) ?? "");
        var action = (http.Method, key.Length > 0, query["uploadId"] is not null) switch
        {
            ("PUT", false, _) => S3Action.CreateBucket,
            (_, false, _) => query["list-type"] is null ? S3Action.ListUploads : S3Action.List,
            ("HEAD", _, _) => S3Action.Head,
            ("PUT", _, var isUpload) => isUpload ? S3Action.UploadPart : S3Action.Put,
            ("POST", _, var isUpload) => isUpload ? S3Action.Complete : S3Action.StartUpload,
            ("DELETE", _, var isUpload) => isUpload ? S3Action.Abort : S3Action.Delete,
            _ => S3Action.Get,
        };
        var bucket = action == S3Action.CreateBucket ? Buckets.GetOrAdd(path[1], _ => new()) : Buckets.GetValueOrDefault(path[1]);
        return bucket?.Answer(new S3Call(action, key, query, http)) ?? Error(404, "NoSuchBucket");
    }
}

internal sealed class FakeBucket
{
    private const int LeastPartBytes = 5 << 20, MostParts = 10_000, MostKeyBytes = 1024, PageSize = 1000;
    private const string MarkField = "x-amz-meta-histosort-job";

    private readonly SortedDictionary<string, Stored> _objects = new(StringComparer.Ordinal);
    private readonly Dictionary<string, (string Key, string Mark, Dictionary<int, Stored> Parts)> _uploads = [];

    /// <summary>Gets each call and the step that serves it, and may answer in its place or spoil its reply.</summary>
    public Func<S3Call, Func<HttpReply>, HttpReply> Fault { get; set; } = (_, serve) => serve();

    /// <summary>Every call so far, without its body.</summary>
    public ConcurrentQueue<S3Call> Calls { get; } = new();

    public byte[] this[string key]
    {
        get
        {
            lock (_objects)
            {
                return _objects[key].Bytes;
            }
        }

        set
        {
            lock (_objects)
            {
                _objects[key] = new Stored(value);
            }
        }
    }

    public HttpReply Answer(S3Call call)
    {
        Calls.Enqueue(call with { Http = call.Http with { Body = [] } });
        var hash = call.Http.Headers.GetValueOrDefault("x-amz-content-sha256");
        return Encoding.UTF8.GetByteCount(call.Key) > MostKeyBytes ? FakeS3.Error(400, "KeyTooLongError") : Fault(call, () =>
        {
            if (hash != Convert.ToHexStringLower(SHA256.HashData(call.Http.Body)))
            {
                return FakeS3.Error(400, "XAmzContentSHA256Mismatch");
            }

            var body = new Stored(call.Http.Body);
            lock (_objects)
            {
                return Serve(call, body);
            }
        });
    }

    private static int Number(string? text) => int.Parse(text!, CultureInfo.InvariantCulture);

    private HttpReply Serve(S3Call call, Stored body)
    {
        var id = call.Query["uploadId"] ?? Guid.NewGuid().ToString("N");
        switch (call.Action)
        {
            case S3Action.List:
                return List(call.Query);
            case S3Action.ListUploads:
                return FakeS3.Xml("ListMultipartUploadsResult", _uploads.Select(upload =>
                    new XElement("Upload", new XElement("Key", upload.Value.Key), new XElement("UploadId", upload.Key))));
            case S3Action.Head or S3Action.Get:
                return _objects.TryGetValue(call.Key, out var found) ? Get(found, call.Http.Headers) : FakeS3.Error(404, "NoSuchKey");
            case S3Action.Put when call.Http.Headers.ContainsKey("If-None-Match") && _objects.ContainsKey(call.Key):
                return FakeS3.Error(412, "PreconditionFailed");
            case S3Action.Put:
                return new HttpReply(200, default, ("ETag", (_objects[call.Key] = body).Tag));
            case S3Action.Delete:
                _objects.Remove(call.Key);
                return new HttpReply(204);
            case S3Action.StartUpload:
                _uploads[id] = (call.Key, call.Http.Headers.GetValueOrDefault(MarkField, ""), []);
                return FakeS3.Xml("InitiateMultipartUploadResult", new XElement("UploadId", id));
            case S3Action.UploadPart or S3Action.Complete or S3Action.Abort when _uploads.GetValueOrDefault(id).Key != call.Key:
                return FakeS3.Error(404, "NoSuchUpload");
            case S3Action.UploadPart:
                return Number(call.Query["partNumber"]) is >= 1 and <= MostParts and var number
                    ? new HttpReply(200, default, ("ETag", (_uploads[id].Parts[number] = body).Tag))
                    : FakeS3.Error(400, "InvalidArgument");
            case S3Action.Complete:
                return Complete(id, XDocument.Load(new MemoryStream(body.Bytes)).Root!);
            case S3Action.Abort:
                _uploads.Remove(id);
                return new HttpReply(204);
            default:
                return new HttpReply(200);
        }
    }

    private static HttpReply Get(Stored found, IReadOnlyDictionary<string, string> headers)
    {
        (string, string)[] fields = [("ETag", found.Tag), (MarkField, found.Mark)];
        if (headers.GetValueOrDefault("If-Match", found.Tag) != found.Tag)
        {
            return FakeS3.Error(412, "PreconditionFailed");
        }

        if (headers.GetValueOrDefault("Range")?.Split('=', '-') is not [_, var from, var to])
        {
            return new HttpReply(200, found.Bytes, fields);
        }

        var (first, last) = (Number(from), Math.Min(Number(to), found.Bytes.Length - 1));
        var range = $"bytes {first}-{last}/{found.Bytes.Length}";
        return first > last
            ? FakeS3.Error(416, "InvalidRange")
            : new HttpReply(206, found.Bytes.AsMemory(first..(last + 1)), [.. fields, ("Content-Range", range)]);
    }

    private HttpReply List(NameValueCollection query)
    {
        var (prefix, encoding) = (query["prefix"] ?? "", query["encoding-type"]);
        var (skipped, most) = (Number(query["continuation-token"] ?? "0"), Math.Min(PageSize, Number(query["max-keys"] ?? "1000")));
        var rest = _objects.Where(entry => entry.Key.StartsWith(prefix, StringComparison.Ordinal))
            .Where(entry => query["delimiter"] is null || !entry.Key[prefix.Length..].Contains('/'))
            .Skip(skipped)
            .ToList();
        return FakeS3.Xml(
            "ListBucketResult",
            new XElement("IsTruncated", rest.Count > most),
            rest.Count > most ? new XElement("NextContinuationToken", skipped + most) : null,
            encoding is null ? null : new XElement("EncodingType", encoding),
            rest.Take(most).Select(entry => new XElement(
                "Contents",
                new XElement("Key", encoding is null ? entry.Key : WebUtility.UrlEncode(entry.Key)),
                new XElement("ETag", entry.Value.Tag),
                new XElement("Size", entry.Value.Bytes.Length))));
    }

    private HttpReply Complete(string id, XElement request)
    {
        static string Field(XElement part, string name) => part.Elements().Single(field => field.Name.LocalName == name).Value;
        var (key, mark, uploaded) = _uploads[id];
        var named = request.Elements().Select(part => (Number: Number(Field(part, "PartNumber")), Tag: Field(part, "ETag"))).ToList();
        var problem = named.Count == 0 ? "MalformedXML"
            : named.Exists(part => uploaded.GetValueOrDefault(part.Number)?.Tag != part.Tag) ? "InvalidPart"
            : named.Zip(named.Skip(1)).Any(pair => pair.First.Number >= pair.Second.Number) ? "InvalidPartOrder"
            : named.SkipLast(1).Any(part => uploaded[part.Number].Bytes.Length < LeastPartBytes) ? "EntityTooSmall"
            : null;
        if (problem is not null)
        {
            return FakeS3.Error(400, problem);
        }

        var (whole, at) = (GC.AllocateUninitializedArray<byte>(named.Sum(part => uploaded[part.Number].Bytes.Length)), 0);
        foreach (var bytes in named.Select(part => uploaded[part.Number].Bytes))
        {
            bytes.CopyTo(whole, at);
            at += bytes.Length;
        }

        _uploads.Remove(id);
        return FakeS3.Xml("CompleteMultipartUploadResult", new XElement("ETag", (_objects[key] = new Stored(whole, mark)).Tag));
    }

    private sealed record Stored(byte[] Bytes, string Mark = "")
    {
        // The dash tells clients that it is not an MD5.
        public string Tag { get; } = $"\"{XxHash128.HashToUInt128(Bytes):x32}-1\"";
    }
}
