using System.Collections.Concurrent;
using HistoSort.Parquet;
using HistoSort.S3;
using HistoSort.Storage.Output;
using HistoSort.Storage.Stores;
using HistoSort.Tests.Clustering;

namespace HistoSort.Tests.S3;

/// <summary>What needs a server that misbehaves on demand, or that counts its calls.</summary>
public sealed class S3FaultTests : S3Test
{
    private static readonly string[] s_old = Lines(1, 60), s_new = Lines(2, 90);

    private IDisposable _client;
    private int _faults;

    public S3FaultTests()
        : base(needsFake: true) => _client = Connect(Waiting.Patience);

    private FakeBucket Store => Server.Buckets[Bucket];

    private FileSortOptions Replacing => Job("new", "out/") with { Parts = 3, Overwrite = true };

    public override void Dispose()
    {
        _client.Dispose();
        base.Dispose();
    }

    [Theory]
    [InlineData("throttled")]
    [InlineData("500")]
    [InlineData("Cut")]
    [InlineData("Lost")]
    [InlineData("damaged")]
    public async Task Every_kind_of_request_is_repeated_after_a_passing_fault(string kind)
    {
        await WriteOldPartsAsync(4);
        var seen = new ConcurrentDictionary<(S3Action, string, string?), bool>();
        Store.Fault = (call, serve) =>
        {
            if (!seen.TryAdd((call.Action, call.Key, call.Http.Headers.GetValueOrDefault("Range")?.Split('-')[1]), true))
            {
                return serve();
            }

            if (kind == "damaged" && call.Http.Body.Length > 0)
            {
                call.Http.Body[0] ^= 1;
            }

            return kind switch
            {
                "throttled" => FakeS3.Error(503, "SlowDown"),
                "500" => FakeS3.Error(call.Action == S3Action.Complete ? 200 : 500, "InternalError"),
                "damaged" => serve(),
                _ => serve() with { Delivery = Enum.Parse<Delivery>(kind) },
            };
        };

        await FileSort.SortAsync(Replacing);
        await FileSort.SortAsync(Job("out/", "one"));

        Assert.Equal(8, seen.Keys.DistinctBy(call => call.Item1).Count());
        Assert.True(Store.Calls.Count(call => call is { Action: S3Action.UploadPart, Key: "one" }) > 1 || kind == "Cut");
        Store.Fault = (_, serve) => serve();
        await AssertHoldsAsync(s_new, parts: 3);
        AssertSame(Sorted(s_new), Store["one"]);
    }

    [Fact]
    public async Task A_stalled_body_goes_on_where_it_stopped_and_a_stalled_upload_is_sent_again()
    {
        _client.Dispose();
        _client = Connect(TimeSpan.FromMilliseconds(300), attempts: 200);
        Store["in"] = Bytes(s_new);
        var seen = new ConcurrentDictionary<S3Action, bool>();
        Store.Fault = (call, serve) => call.Action is S3Action.Get or S3Action.UploadPart && seen.TryAdd(call.Action, true)
            ? serve() with { Delivery = call.Action == S3Action.Get ? Delivery.Stalled : Delivery.Withheld }
            : serve();

        await FileSort.SortAsync(Job("in", "out"));

        AssertSame(Sorted(s_new), Store["out"]);
        Assert.True(Store.Calls.Count(call => call.Action == S3Action.Get) > 1);
        Assert.True(Store.Calls.Count(call => call.Action == S3Action.UploadPart) > 1);
    }

    [Theory]
    [InlineData(403, "AccessDenied", "refuses access (AccessDenied)")]
    [InlineData(403, "InvalidAccessKeyId", "does not accept the credentials")]
    [InlineData(403, "SignatureDoesNotMatch", "does not accept the credentials")]
    [InlineData(301, "PermanentRedirect", "set AWS_REGION=eu-west-3")]
    [InlineData(400, "AuthorizationHeaderMalformed", "set AWS_REGION=eu-west-3")]
    [InlineData(503, "SlowDown", "answered 503 ServiceUnavailable, in 3 attempts")]
    public async Task A_lasting_fault_gets_one_clear_line_that_quotes_nothing_of_the_reply(int status, string code, string words)
    {
        Store.Fault = (_, _) =>
            FakeS3.Error(status, code, "key AKIAQUOTED") with { Headers = [("x-amz-bucket-region", "eu-west-3")] };

        var error = await Assert.ThrowsAsync<SortException>(() => FileSort.SortAsync(Job("in", "") with { Output = Temp["out"] }));

        Assert.StartsWith($"cannot read: {Url("in")}: ", error.Message);
        Assert.Contains(words, error.Message);
        Assert.DoesNotContain("AKIAQUOTED", error.ToString());
    }

    [Theory]
    [InlineData("in.txt")]
    [InlineData("in.parquet")]
    public async Task An_object_that_changes_at_any_request_fails_the_job(string key)
    {
        var job = Job(key, "out") with { SplitSize = 30_000, Parallelism = 1 };
        var first = Bytes(Lines(3, 900));
        if (key == "in.parquet")
        {
            // So large that each column is fetched on its own, inside the Parquet library's calls.
            (first, job) = (Table(80_000), job with { Format = new ParquetFormat([new SortColumn("id")]), Limit = 1 });
            Assert.True(first.Length > 1 << 20);
        }

        for (var at = 0; ; at++)
        {
            // A new client knows nothing of the object, so it makes the same requests each time.
            _client.Dispose();
            (_client, Store[key], _faults) = (Connect(Waiting.Patience), first, 0);
            var (calls, hasRead) = (0, false);
            Store.Fault = (call, serve) =>
            {
                if (call.Key == key && hasRead && Interlocked.Increment(ref calls) == at + 1)
                {
                    (Store[key], _faults) = ([.. first.AsSpan(0, 10), (byte)'!', .. first.AsSpan(11)], 1);
                }

                hasRead |= call.Action == S3Action.Get;
                return serve();
            };

            var error = await Record.ExceptionAsync(() => FileSort.SortAsync(job));
            if (_faults == 0)
            {
                Assert.Null(error);
                Assert.True(at > 3);
                return;
            }

            Assert.Contains($"{Url(key)} changed while", Assert.IsType<SortException>(error).Message);
            Assert.Empty(await KeysAsync("out"));
            Assert.Equal(0, await OpenUploadsAsync());
        }
    }

    [Theory]
    [InlineData(0, false)]
    [InlineData(4, false)]
    [InlineData(0, true)]
    [InlineData(4, true)]
    public async Task A_store_that_fails_at_any_write_leaves_the_old_parts_or_the_new(int oldParts, bool staysDown)
    {
        HashSet<bool> outcomes = [];
        for (var at = 1; ; at++)
        {
            Server.Buckets[Bucket] = new FakeBucket();
            await WriteOldPartsAsync(oldParts);
            var writes = _faults = 0;
            Store.Fault = (call, serve) =>
                (staysDown && _faults > 0) || (call.Http.Method is not ("GET" or "HEAD") && Interlocked.Increment(ref writes) == at)
                    ? Counted(FakeS3.Error(403, "AccessDenied"))
                    : serve();

            var error = await Record.ExceptionAsync(() => FileSort.SortAsync(Replacing));
            Store.Fault = (_, serve) => serve();
            if (_faults == 0)
            {
                Assert.Null(error);
                Assert.Equal(2, outcomes.Count);
                return;
            }

            var isCutShort = Assert.IsType<SortException>(error).Message.Contains("histosort verify", StringComparison.Ordinal);
            var hasJournal = (await KeysAsync("out/_histosort")).Length > 0;
            Assert.True(hasJournal == isCutShort || (staysDown && isCutShort), error.Message);
            await FileCheck.VerifyAsync(new FileCheckOptions { Path = Url("out/") });
            await AssertHoldsAsync(hasJournal ? s_new : s_old, hasJournal ? 3 : oldParts);
            Assert.True(staysDown || await OpenUploadsAsync() == 0);
            outcomes.Add(hasJournal);
        }
    }

    [Fact]
    public async Task A_job_that_reads_a_killed_commit_finishes_it_first()
    {
        await WriteOldPartsAsync(4);
        Store.Fault = (call, serve) => call is { Action: S3Action.Complete, Key: "out/part-00001.txt" } ? Withheld() : serve();
        using (var killed = Start($"sort {Url("new")} --parts 3 --overwrite -o {Url("out/")}"))
        {
            await Waiting.Until(() => _faults > 0);
            killed.Signal("KILL");
            killed.Wait();
        }

        Store.Fault = (_, serve) => serve();
        Assert.DoesNotContain("out/_manifest.json", await KeysAsync("out/"));
        await FileSort.SortAsync(Job("out/", "one"));

        AssertSame(Sorted(s_new), Store["one"]);
        await AssertHoldsAsync(s_new, parts: 3);
        Assert.Equal(0, await OpenUploadsAsync());
    }

    [Fact]
    public async Task Of_two_jobs_that_found_a_prefix_empty_one_fails()
    {
        (Store["old"], Store["new"]) = (Bytes(s_old), Bytes(s_new));
        using var both = new CountdownEvent(2);
        Store.Fault = (call, serve) =>
        {
            if (call.Action == S3Action.Put && call.Key.EndsWith(UploadJournal.FileName, StringComparison.Ordinal) && !both.IsSet)
            {
                both.Signal();
                both.Wait(Waiting.Patience);
            }

            return serve();
        };

        var errors = await Task.WhenAll(((string[])["old", "new"]).Select(input =>
            Record.ExceptionAsync(() => FileSort.SortAsync(Job(input, "out/") with { Parts = 3 }))));

        Assert.Contains("is not empty", Assert.Single(errors, error => error is not null)!.Message);
        await AssertHoldsAsync(errors[0] is null ? s_old : s_new, parts: 3);
        Assert.Equal(0, await OpenUploadsAsync());
    }

    [Theory]
    [InlineData("Get", null)]
    [InlineData("UploadPart", null)]
    [InlineData("UploadPart", 3)]
    public async Task A_cancelled_job_aborts_its_uploads_while_the_store_hangs(string action, int? parts)
    {
        Store["in"] = Bytes(s_new);
        Store.Fault = (call, serve) => call.Action.ToString() == action ? Withheld() : serve();
        using var stop = new CancellationTokenSource();

        var job = FileSort.SortAsync(Job("in", "out") with { Parts = parts }, null, stop.Token);
        await Waiting.Until(() => _faults > 0);
        Assert.NotEqual(0, await OpenUploadsAsync());
        await stop.CancelAsync();

        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => job.WaitAsync(Waiting.Patience / 2));
        Assert.Equal(0, await OpenUploadsAsync());
        Assert.Empty(await KeysAsync("out"));
    }

    [Fact]
    public async Task A_stop_signal_aborts_the_uploads()
    {
        Store["in"] = Bytes(s_new);
        Store.Fault = (call, serve) => call.Action == S3Action.UploadPart ? Withheld() : serve();
        using var sort = Start($"sort {Url("in")} -o {Url("out")}");
        await Waiting.Until(() => _faults > 0);

        sort.Signal("TERM");

        Assert.Equal(143, sort.Wait().ExitCode);
        Assert.Equal(0, await OpenUploadsAsync());
    }

    [Theory]
    [InlineData(false, null)]
    [InlineData(false, 3)]
    [InlineData(true, 3)]
    public async Task A_checkpoint_is_taken_up_only_for_the_same_version(bool changes, int? parts)
    {
        var (before, after) = (Lines(7, 500), Lines(changes ? 8 : 7, 500));
        var job = Job("in", "out") with { Parts = parts, Checkpoint = Temp["saved"], SplitSize = 10_000 };
        Store["in"] = Bytes(before);
        Store.Fault = (call, serve) => call.Action == S3Action.UploadPart ? FakeS3.Error(403, "AccessDenied") : serve();
        await Assert.ThrowsAsync<SortException>(() => FileSort.SortAsync(job));
        (Store["in"], Store.Fault) = (Bytes(after), (_, serve) => serve());

        var report = await FileSort.SortAsync(job);

        AssertSame(Sorted(after), await GetAsync(await KeysAsync(parts is null ? "out" : "out/part-")));
        Assert.Equal(changes, report.Warnings.Any(warning => warning.Contains("has changed", StringComparison.Ordinal)));
    }

    [Fact]
    public async Task A_prefix_may_have_more_objects_than_a_page()
    {
        var lines = Lines(4, 1050);
        foreach (var (i, line) in lines.Index())
        {
            Store[$"in/{i}"] = Bytes([line]);
        }

        await FileSort.SortAsync(Job("in/", "out"));

        AssertSame(Sorted(lines), Store["out"]);
        Assert.Equal(lines.Length, Store.Calls.Count(call => call.Action == S3Action.Get));
    }

    [Theory]
    [InlineData(null)]
    [InlineData(1 << 30)]
    public async Task An_object_is_fetched_about_once_in_ranges_that_overlap_in_time(int? splitSize)
    {
        Store["in"] = Bytes(Lines(5, 12_000, width: 1000));
        using var overlap = new CountdownEvent(2);
        var (bytes, overlapped) = (0L, true);
        Store.Fault = (call, serve) =>
        {
            var reply = serve();
            Interlocked.Add(ref bytes, call.Action == S3Action.Get ? reply.Body.Length : 0);
            if (call.Action == S3Action.Get && reply.Body.Length > 1 << 20 && Interlocked.Increment(ref _faults) <= 2)
            {
                overlap.Signal();
                overlapped &= overlap.Wait(Waiting.Patience / 2);
            }

            return reply;
        };

        await FileSort.SortAsync(Job("in", "out") with { SplitSize = splitSize, Parallelism = 1 });

        Assert.True(overlapped && overlap.IsSet);
        Assert.InRange(bytes, Store["in"].Length, Store["in"].Length * 1.05);
    }

    [Fact]
    public async Task Each_node_signs_with_its_own_credentials_and_a_dead_one_is_made_up_for()
    {
        var lines = Lines(6, 24_000, width: 1000);
        Store["in/a"] = Bytes(lines);
        using var cluster = new RealCluster("histosort.cluster.job.node-timeout = 3s");
        await cluster.FillAsync(0);
        using var first = StartNode(cluster, "first");
        using var second = StartNode(cluster, "second");
        Store.Fault = (call, serve) =>
        {
            if (call is { Action: S3Action.UploadPart, Signer: "second" } && Interlocked.Increment(ref _faults) == 1)
            {
                second.Process.Kill();
            }

            return serve();
        };

        using var client = Start($"sort {Url("in/a")} -o {Url("out/a")} --min-nodes 2 {string.Join(' ', cluster.Flags)}");

        Assert.Equal(0, client.Wait().ExitCode);
        Assert.NotEqual(0, _faults);
        AssertSame(Sorted(lines), Store["out/a"]);
        Assert.Equal(["first", "second"], Signers(call => call.Action == S3Action.UploadPart));
        Assert.Equal(["made-up"], Signers(call => call.Action is S3Action.StartUpload or S3Action.Complete));
        Assert.Contains("first", Signers(call => call.Action == S3Action.Get));
        Assert.Equal(0, await OpenUploadsAsync());
        first.Signal("KILL");
        Assert.DoesNotContain(Secret, first.Wait().Error + string.Concat(cluster.Log));

        IEnumerable<string> Signers(Func<S3Call, bool> which) => Store.Calls.Where(which).Select(call => call.Signer).Distinct().Order();
    }

    private static HistoSortProcess Start(string arguments, string accessKey = "made-up") => HistoSortProcess.StartProgram(
        "bash", "-c", $"AWS_ENDPOINT_URL={Server.Endpoint} AWS_ACCESS_KEY_ID={accessKey} exec histosort {arguments}");

    private HistoSortProcess StartNode(RealCluster cluster, string accessKey) => Start(
        $"node --seed {cluster.Contact} --data-root {Url("in/")} --data-root {Url("out/")} --parallel 1 --config {cluster.Flags[^1]}",
        accessKey);

    private IDisposable Connect(TimeSpan timeout, int attempts = 3) =>
        ObjectStores.Register(Bucket, new S3Client(Client, new RetryPolicy(attempts, timeout, TimeSpan.FromMilliseconds(1))));

    private HttpReply Counted(HttpReply reply)
    {
        Interlocked.Increment(ref _faults);
        return reply;
    }

    private HttpReply Withheld() => Counted(new HttpReply(500) { Delivery = Delivery.Withheld });

    private async Task WriteOldPartsAsync(int parts)
    {
        (Store["old"], Store["new"]) = (Bytes(s_old), Bytes(s_new));
        if (parts > 0)
        {
            await FileSort.SortAsync(Job("old", "out/") with { Parts = parts });
        }
    }

    /// <summary>The prefix has these lines in so many parts, their manifest, and nothing else.</summary>
    private async Task AssertHoldsAsync(string[] lines, int parts)
    {
        Assert.Equal(parts == 0 ? 0 : parts + 1, (await KeysAsync("out/")).Length);
        if (parts > 0)
        {
            AssertSame(Sorted(lines), await GetAsync(await KeysAsync("out/part-")));
            Assert.Empty((await FileCheck.VerifyAsync(new FileCheckOptions { Path = Url("out/") })).Problems);
        }
    }
}
