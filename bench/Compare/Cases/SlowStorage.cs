using System.Collections.Concurrent;
using System.Diagnostics;
using System.Globalization;
using System.Net;
using System.Net.Sockets;
using System.Text;
using System.Xml.Linq;
using HistoSort.Compare.Measuring;

namespace HistoSort.Compare.Cases;

/// <summary>What more nodes gain where each process reaches an object store at a fixed rate.</summary>
internal static class SlowStorage
{
    private const string One = "1 node", Eight = "8 nodes", Bucket = "s3://bench/";
    private const double BytesPerSecond = 10e6;

    public static Case Case { get; } = new(
        "cluster-s3",
        "400 MB from S3 to S3, where a proxy holds each process to 10 MB/s",
        [On(Eight, 8), On(One, 1)],
        [Target.Faster(Eight, One, 6)])
    {
        IsHeadline = true,
    };

    // The store and the nodes live for one run, so the run is timed here and the command only prints its figures.
    private static Contender On(string name, int nodes) =>
        new(name, new Input(4_000_000, ".txt"), trial => ["printf", "%s", Run(trial, nodes)])
        {
            TimesItself = true,
            IsSlow = true,
            Digest = Digests.Bytes,
        };

    private static string Run(Trial trial, int nodes)
    {
        var bench = trial.BenchFolder;
        using var store = new Store(trial.Input, trial.Output);
        var (proxies, members) = (new List<Proxy>(), new List<Process>());
        try
        {
            var seed = Join([bench.Seed]);
            for (var node = 0; node < nodes; node++)
            {
                Join(Throttled("node", "--seed", seed, "--data-root", Bucket, "-T", bench.Scratch, "-S", "1G"));
            }

            string[] sort = ["sort", "--cluster", seed, "--min-nodes", $"{nodes}"];
            Shell.Run(Throttled([.. sort, "/dev/null"]));
            var before = CpuSeconds();
            var (client, _) = Shell.Time([Throttled([.. sort, Bucket + "in.txt", "-o", Bucket + "out.txt"])], bench.Scratch);
            var cpu = client.CpuSeconds + CpuSeconds() - before;
            Shell.Run(bench.HistoSort, "verify", trial.Output, "--against", trial.Input);
            return FormattableString.Invariant($"{client.Seconds} {cpu} {client.PeakBytes}\n{Digests.Bytes(trial)}");
        }
        finally
        {
            foreach (var member in members)
            {
                member.Kill();
                member.WaitForExit();
                member.Dispose();
            }

            proxies.ForEach(proxy => proxy.Dispose());
        }

        double CpuSeconds() => members.Sum(member => member.TotalProcessorTime.TotalSeconds);

        // The empty environment keeps the user's own endpoint and credentials out.
        string[] Throttled(params string[] arguments)
        {
            proxies.Add(new Proxy(store.Port));
            return
            [
                "env", "-i", $"DOTNET_ROOT={Environment.GetEnvironmentVariable("DOTNET_ROOT")}", $"HOME={bench.Scratch}",
                $"AWS_ENDPOINT_URL=http://127.0.0.1:{proxies[^1].Port}", "AWS_ACCESS_KEY_ID=made-up", "AWS_SECRET_ACCESS_KEY=made-up",
                "AWS_REGION=us-east-1", "AWS_EC2_METADATA_DISABLED=true", bench.HistoSort, .. arguments,
            ];
        }

        string Join(string[] command)
        {
            var member = Shell.Start([.. command, "--port", "0"]);
            members.Add(member);
            member.BeginErrorReadLine();
            var line = member.StandardOutput.ReadLineAsync();
            var address = line.Wait(TimeSpan.FromMinutes(1)) ? line.Result?.Split(" is up at ").ElementAtOrDefault(1) : null;
            _ = address is null ? throw new BenchException("the cluster did not come up") : member.StandardOutput.ReadToEndAsync();
            return address;
        }
    }

    /// <summary>Passes one process's connections on to the store. They share one rate, for both directions together.</summary>
    private sealed class Proxy : IDisposable
    {
        // Timers wake late, and this much unused time may be made up for.
        private const double SlackSeconds = 0.02;

        private readonly TcpListener _listener = new(IPAddress.Loopback, 0);
        private readonly Stopwatch _clock = Stopwatch.StartNew();
        private readonly Lock _gate = new();
        private double _busyUntil;

        public Proxy(int storePort)
        {
            _listener.Start();
            _ = AcceptAsync(storePort);
        }

        public int Port => ((IPEndPoint)_listener.LocalEndpoint).Port;

        public void Dispose() => _listener.Dispose();

        private async Task AcceptAsync(int storePort)
        {
            while (true)
            {
                _ = RelayAsync(await _listener.AcceptTcpClientAsync(), storePort);
            }
        }

        private async Task RelayAsync(TcpClient accepted, int storePort)
        {
            using var client = accepted;
            using var store = new TcpClient();
            await store.ConnectAsync(IPAddress.Loopback, storePort);
            client.NoDelay = store.NoDelay = true;
            await Task.WhenAny(CopyAsync(client.GetStream(), store.GetStream()), CopyAsync(store.GetStream(), client.GetStream()));
        }

        private async Task CopyAsync(Stream from, Stream to)
        {
            var buffer = new byte[64 << 10];
            while (await from.ReadAsync(buffer) is > 0 and var count)
            {
                await Task.Delay(Reserve(count));
                await to.WriteAsync(buffer.AsMemory(0, count));
            }
        }

        private TimeSpan Reserve(int bytes)
        {
            lock (_gate)
            {
                var now = _clock.Elapsed.TotalSeconds;
                _busyUntil = Math.Max(_busyUntil, now - SlackSeconds) + (bytes / BytesPerSecond);
                return TimeSpan.FromSeconds(Math.Max(0, _busyUntil - now));
            }
        }
    }

    /// <summary>As much of S3 as this job uses, at little cost in CPU: ranges of one file, and one multipart upload into another.</summary>
    private sealed class Store : IDisposable
    {
        private readonly HttpListener _listener = new();
        private readonly ConcurrentDictionary<string, byte[]> _parts = [];
        private readonly byte[] _input;
        private readonly string _output;

        public Store(string input, string output)
        {
            (_input, _output) = (File.ReadAllBytes(input), output);
            using (var free = new TcpListener(IPAddress.Loopback, 0))
            {
                free.Start();
                Port = ((IPEndPoint)free.LocalEndpoint).Port;
            }

            _listener.Prefixes.Add($"http://127.0.0.1:{Port}/");
            _listener.Start();
            _ = AcceptAsync();
        }

        public int Port { get; }

        public void Dispose() => _listener.Close();

        private static int Number(string text) => int.Parse(text, CultureInfo.InvariantCulture);

        private static byte[] Xml(string root, params object[] content) => Encoding.UTF8.GetBytes(new XElement(root, content).ToString());

        private async Task AcceptAsync()
        {
            while (true)
            {
                var call = await _listener.GetContextAsync();
                _ = Task.Run(() => ServeAsync(call.Request, call.Response));
            }
        }

        private async Task ServeAsync(HttpListenerRequest request, HttpListenerResponse response)
        {
            using var reply = response;
            var sent = new byte[Math.Max(0, request.ContentLength64)];
            await request.InputStream.ReadExactlyAsync(sent);
            reply.Headers["ETag"] = "\"only-1\"";
            ReadOnlyMemory<byte> body = default;
            switch (request.HttpMethod, request.Url!.Segments[^1])
            {
                case ("HEAD", "in.txt"):
                    reply.ContentLength64 = _input.Length;
                    return;
                case ("GET", "in.txt") when request.Headers["Range"]?.Split('=', '-') is [_, var first, var last]:
                    (reply.StatusCode, reply.Headers["Content-Range"]) = (206, $"bytes {first}-{last}/{_input.Length}");
                    body = _input.AsMemory(Number(first)..(Number(last) + 1));
                    break;
                case ("GET", _) when request.QueryString["list-type"] is not null:
                    body = Xml("ListBucketResult");
                    break;
                case ("POST", "out.txt") when request.QueryString["uploadId"] is null:
                    body = Xml("InitiateMultipartUploadResult", new XElement("UploadId", "only"));
                    break;
                case ("PUT", "out.txt"):
                    _parts[request.QueryString["partNumber"]!] = sent;
                    break;
                case ("POST", "out.txt"):
                    Complete(XDocument.Load(new MemoryStream(sent)));
                    body = Xml("CompleteMultipartUploadResult");
                    break;
                default:
                    reply.StatusCode = 404;
                    break;
            }

            reply.ContentLength64 = body.Length;
            await reply.OutputStream.WriteAsync(body);
        }

        private void Complete(XDocument request)
        {
            using var output = File.Create(_output);
            foreach (var number in request.Descendants().Where(element => element.Name.LocalName == "PartNumber"))
            {
                output.Write(_parts[number.Value]);
            }
        }
    }
}
