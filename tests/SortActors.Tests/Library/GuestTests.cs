using System.Collections.Concurrent;
using System.Diagnostics;
using System.Diagnostics.Metrics;
using Akka.Actor;
using Akka.Configuration;
using Akka.Hosting;
using Akka.Streams;
using Akka.Streams.Dsl;
using HistoSort.Platform;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Diagnostics.HealthChecks;
using Microsoft.Extensions.Hosting;
using static HistoSort.SortProtocol;

namespace HistoSort.Tests.Library;

public sealed class GuestTests(Guest guest) : IClassFixture<Guest>
{
    private static readonly Row[] s_rows = Row.Random(1000, 200);
    private static readonly Row[] s_sorted = Row.Sorted(s_rows);

    [Fact]
    public async Task An_actor_answers_every_command_and_frees_its_job_when_stopped()
    {
        var sink = new Collector<Row>();
        var receiver = guest.System.ActorOf(Props.Create(() => new Receiver(sink)));
        var actor = guest.System.ActorOf(guest.Sorter.Props(SortInput.From(s_rows, Row.ByKey) with { SplitSize = 100 }));
        var rank = new KeyRank(s_rows.Count(row => row.Key < 0), s_rows.Count(row => row.Key == 0));

        Assert.Equal(s_sorted.Chunk(250), await AskAsync<Row[][]>(new GetParts(4)));
        Assert.Equal(s_sorted[500], (await AskAsync<RangePartitioner<Row>>(new GetPartitioner(2))).Splitters[0].Record);
        Assert.Equal(s_sorted[499], (await AskAsync<Ranked<Row>[]>(new GetQuantiles([0.5])))[0].Record);
        Assert.Equal(s_sorted[7], await AskAsync<Row>(new GetRecord(7)));
        Assert.Equal(rank, await AskAsync<KeyRank>(new GetRank<Row>(new Row(0, 0, ""))));
        Assert.Equal(rank, await AskAsync<KeyRank>(new GetKeyRank<int>(0)));
        Assert.IsType<ArgumentException>((await actor.Ask<Failed>(new GetRank<int>(0))).Cause);
        Assert.Equal(3, (await AskAsync<SortReport>(new WriteParts(3, receiver))).Parts.Count);
        Assert.Equal(s_sorted, sink.Records);

        guest.System.Stop(actor);
        await Guest.UntilAsync(() => guest.Sorter.Jobs.Running == 0);

        async Task<TResult> AskAsync<TResult>(Command command) => (await actor.Ask<Completed<TResult>>(command, Guest.Patience)).Result;
    }

    [Theory, InlineData(true), InlineData(false)]
    public async Task A_receiving_actor_that_stops_or_refuses_fails_the_job(bool stops)
    {
        var receiver = guest.System.ActorOf(Props.Create(() => new Refuser(stops)));
        await using var shards = await guest.LoadAsync(Held.ByKey, s_rows);
        var error = await Record.ExceptionAsync(() => shards.WritePartsAsync(2, PartSink.ToActor<Row>(receiver)));
        Assert.Contains(stops ? "stopped before it took part" : "no room", error.Message);
    }

    [Fact]
    public async Task The_stream_stage_sorts_each_run_of_its_graph()
    {
        var flow = guest.Sorter.SortFlow(Row.ByKey, Row.Codec);
        Assert.Equal(s_sorted, await Source.From(s_rows).Via(flow).RunWith(Sink.Seq<Row>(), guest.System));
        Assert.Empty(await Source.Empty<Row>().Via(flow).RunWith(Sink.Seq<Row>(), guest.System));

        var many = Row.Random(40_000, 99);
        Assert.Equal(
            Row.Sorted(many)[0], await guest.Sorter.SortedSource(SortInput.From(many, Row.ByKey)).RunWith(Sink.First<Row>(), guest.System));
        await Guest.UntilAsync(() => guest.Sorter.Jobs.Running == 0);
    }

    [Theory, InlineData(false), InlineData(true)]
    public async Task The_stream_stage_takes_its_upstream_before_its_turn_so_that_no_wait_times_it_out(bool isCancelled)
    {
        using var busy = new Guest();
        var (queue, read) = (busy.Sorter.Jobs.Calls, 0);
        var turns = await Task.WhenAll(Enumerable.Range(0, 4).Select(_ => queue.EnterAsync(new JobActivity(), default)));
        var rows = Row.Random(20_000, 99);
        var ((upstream, stop), sorted) = Source.From(rows).WireTap(_ => Interlocked.Increment(ref read)).WatchTermination(Keep.Right)
            .Via(busy.Sorter.SortFlow(Row.ByKey)).ViaMaterialized(KillSwitches.Single<Row>(), Keep.Both)
            .ToMaterialized(Sink.Seq<Row>(), Keep.Both).Run(busy.System);

        await Guest.UntilAsync(() => read > 0 && queue.Waiting == 1);
        if (isCancelled)
        {
            stop.Shutdown();
            await upstream.WaitAsync(Guest.Patience);
            await Guest.UntilAsync(() => queue.Waiting == 0);
        }

        Array.ForEach(turns, turn => turn.Dispose());
        Assert.Equal(isCancelled ? [] : Row.Sorted(rows), await sorted.WaitAsync(Guest.Patience));
    }

    [Fact]
    public async Task The_stream_stage_passes_a_failure_down_and_a_cancellation_up()
    {
        var error = new FormatException();
        var failing = Source.From(s_rows).Select(row => row.Id == 900 ? throw error : row);
        Assert.Same(
            error,
            await Record.ExceptionAsync(() => failing.Via(guest.Sorter.SortFlow(Row.ByKey)).RunWith(Sink.Ignore<Row>(), guest.System)));

        var (upstream, stop) = Source.From(s_rows).Concat(Source.Never<Row>()).WatchTermination(Keep.Right)
            .Via(guest.Sorter.SortFlow(Row.ByKey)).ViaMaterialized(KillSwitches.Single<Row>(), Keep.Both)
            .To(Sink.Ignore<Row>()).Run(guest.System);
        await Guest.UntilAsync(() => guest.Sorter.Jobs.Running == 1);
        stop.Shutdown();
        await upstream.WaitAsync(Guest.Patience);
        await Guest.UntilAsync(() => guest.Sorter.Jobs.Running == 0);
    }

    [Theory]
    [InlineData("parallelism = 0", "histosort.parallelism must be from 1")]
    [InlineData("parallelism = many", "histosort.parallelism must be a number")]
    [InlineData("memory-limit = lots", "histosort.memory-limit must be a size")]
    [InlineData("memory-limit = 5", "histosort.memory-limit must be at least")]
    [InlineData("node-timeout = soon", "histosort.node-timeout must be a time")]
    [InlineData("compress-temp = zstd", "on or off, not zstd")]
    [InlineData("temp-directories = [no-such-folder]", "folders that exist, not no-such-folder")]
    [InlineData("paralelism = 2", "histosort.paralelism is not a setting")]
    [InlineData("direct-tls.certificat = a.pem", "histosort.direct-tls.certificat is not a setting")]
    [InlineData("direct-tls.key = a.key", "histosort.direct-tls must be certificate, key and authority together")]
    [InlineData("direct-tls = on", "histosort.direct-tls must be a section")]
    public void A_bad_setting_is_refused_by_name(string setting, string message) =>
        Assert.Contains(
            message, Assert.Throws<ConfigurationException>(() => SorterSettings.Read($"histosort.{setting}").Checked()).Message);

    [Fact]
    public void The_reference_configuration_gives_the_defaults_and_sets_nothing_of_the_hosts()
    {
        Assert.Equal(
            new SorterSettings(), SorterSettings.Read(Config.Empty) with { TempDirectories = new SorterSettings().TempDirectories });
        Assert.Equal(["histosort"], SorterSettings.Reference.AsEnumerable().Select(section => section.Key));
    }

    [Fact]
    public async Task The_extension_starts_from_configuration_and_its_jobs_end_with_the_system()
    {
        using var system = ActorSystem.Create(
            "host", Guest.Config + "\nakka.extensions = [\"HistoSort.SorterExtension, HistoSort.SortActors\"]");
        Assert.True(system.HasExtension<Sorter>());
        var sorter = Sorter.For(system);
        var entered = new Signal();
        await using var shards = await sorter.LoadAsync(SortInput.From(s_rows, Row.ByKey) with { Codec = Row.Codec });
        var writing = shards.WritePartsAsync(2, (_, token) => new(Task.Delay(entered.Set() ? Timeout.Infinite : 0, token)));
        await entered.WaitAsync();

        await CoordinatedShutdown.Get(system).Run(CoordinatedShutdown.ClrExitReason.Instance);
        Assert.Equal(0, sorter.Jobs.Storage.Memory.Used);
        Assert.Contains("shutting down", (await Assert.ThrowsAsync<SortException>(() => writing)).Message);
        Assert.Contains("shutting down", (await Assert.ThrowsAsync<SortException>(() => sorter.LoadAsync(SortInput.From([1])))).Message);
    }

    [Fact]
    public async Task One_call_adds_the_sorter_and_its_health_check_to_a_host()
    {
        using var folder = new TempFolder();
        var spill = Directory.CreateDirectory(folder["spill"]);
        var builder = new HostApplicationBuilder(new HostApplicationBuilderSettings { DisableDefaults = true });
        builder.Services.AddHealthChecks();
        builder.Services.AddAkka("host", akka => akka.AddHocon(Guest.Config, HoconAddMode.Prepend)
            .WithHistoSort(settings => settings with { TempDirectories = [spill.FullName] }));
        using var host = builder.Build();
        await host.StartAsync();

        Assert.Equal(3, host.Services.GetRequiredService<ActorSystem>().GetExtension<Sorter>().Settings.Parallelism);
        var health = host.Services.GetRequiredService<HealthCheckService>();
        Assert.Equal(HealthStatus.Healthy, (await health.CheckHealthAsync()).Entries["histosort"].Status);
        spill.Delete();
        Assert.Equal(HealthStatus.Unhealthy, (await health.CheckHealthAsync()).Entries["histosort"].Status);
        await host.StopAsync();
    }

    [Fact]
    public async Task Jobs_are_traced_under_the_callers_span_and_counted()
    {
        const int Records = 1237;
        var (spans, counts) = (new ConcurrentQueue<Activity>(), new ConcurrentBag<(string, long)>());
        using var tracing = new ActivityListener
        {
            ShouldListenTo = source => source.Name == "HistoSort",
            Sample = (ref _) => ActivitySamplingResult.AllData,
            ActivityStopped = spans.Enqueue,
        };
        ActivitySource.AddActivityListener(tracing);
        using var metering = new MeterListener
        {
            InstrumentPublished = (instrument, listener) => listener.EnableMeasurementEvents(instrument),
        };
        metering.SetMeasurementEventCallback<long>((instrument, value, _, _) =>
            counts.Add(($"{instrument.Meter.Name}/{instrument.Name}", value)));
        metering.Start();

        using var request = new Activity("request").Start();
        await guest.SortAsync(SortInput.From(new int[Records]));
        await Assert.ThrowsAsync<FormatException>(() => guest.Sorter.SortByAsync<int, int>([1, 2], _ => throw new FormatException()));

        var ours = spans.Where(span => span.ParentId == request.Id).ToArray();
        Assert.Equal(["finished", "failed"], ours.Select(span => span.GetTagItem("histosort.outcome")));
        Assert.Equal(((object)(long)Records, ActivityStatusCode.Error), (ours[0].GetTagItem("histosort.records"), ours[1].Status));
        Assert.Contains(("HistoSort/histosort.records", Records), counts);
        Assert.Same(request, Activity.Current);
    }

    private sealed class Receiver : ReceiveActor
    {
        public Receiver(Collector<Row> sink) => ReceiveAsync<PartChunk<Row>>(async chunk =>
        {
            await sink.TakeAsync(chunk, default);
            Sender.Tell("taken");
        });
    }

    private sealed class Refuser(bool stops) : UntypedActor
    {
        protected override void OnReceive(object message) =>
            (stops ? Self : Sender).Tell(stops ? PoisonPill.Instance : new Status.Failure(new IOException("no room")));
    }
}
