using Akka.Actor;

namespace HistoSort.Tests.Library;

public sealed class FaultTests(Guest guest) : IClassFixture<Guest>
{
    private static readonly Row[] s_rows = Row.Random(1000, 200);

    public static TheoryData<Exception> Errors =>
        [new FormatException(), new ArgumentException("the user's"), new EndOfStreamException(), new OperationCanceledException()];

    [Theory, MemberData(nameof(Errors), DisableDiscoveryEnumeration = true)]
    public async Task A_comparer_that_throws_in_any_phase_fails_its_job_with_that_exception(Exception error)
    {
        var (calls, failAt) = (0, -1);
        var comparer = Comparer<Row>.Create((a, b) => Interlocked.Increment(ref calls) == failAt ? throw error : a.Key.CompareTo(b.Key));
        var input = SortInput.From(s_rows, comparer) with { SplitSize = 100 };
        await guest.SortAsync(input);
        var total = calls;
        for (var step = 0; step < 16; step++)
        {
            (calls, failAt) = (0, 1 + (step * total / 16));
            Assert.Same(error, await Record.ExceptionAsync(() => guest.SortAsync(input)));
        }
    }

    [Theory, MemberData(nameof(Errors), DisableDiscoveryEnumeration = true)]
    public async Task A_selector_codec_source_or_sink_that_throws_fails_its_own_job_with_that_exception(Exception error)
    {
        await using var bystander = await guest.LoadAsync(Held.ByKey, s_rows);
        await using var written = await guest.LoadAsync(Held.ByKey, s_rows);
        var broken = s_rows.Select(row => row.Id == 700 ? throw error : row);
        var input = SortInput.From(s_rows, Row.ByKey) with { SplitSize = 100 };
        Func<Task>[] jobs =
        [
            () => guest.Sorter.SortByAsync<Row, int>(s_rows, _ => throw error),
            () => guest.Sorter.SortAsync(broken),
            () => guest.SortAsync(input with { Order = Ordering<Row>.By<int>(_ => throw error) }),
            () => guest.SortAsync(input with { Codec = new SpyCodec(write: () => throw error) }),
            () => guest.SortAsync(input with { Codec = new SpyCodec(read: () => throw error) }),
            () => guest.SortAsync(input with { Codec = new SpyCodec(read: () => throw error), Order = Row.Compared }),
            () => guest.SortAsync(SortInput.From(broken, Row.ByKey) with { SplitSize = 100 }),
            () => guest.SortAsync(SortInput.FromStream(broken.ToAsyncEnumerable(), Row.ByKey) with { SplitSize = 100 }),
            () => guest.SortAsync(SortInput.FromShards([s_rows, broken], Row.ByKey)),
            () => guest.SortAsync(SortInput.FromShards(broken.Select(row => new[] { row }), Row.ByKey)),
            () => written.WritePartsAsync(3, (_, _) => throw error),
            () => written.ReadAllAsync().ToArrayAsync().AsTask(),
        ];
        foreach (var job in jobs)
        {
            Assert.Same(error, await Record.ExceptionAsync(job));
        }

        Assert.Equal(Row.Sorted(s_rows), await bystander.ToArrayAsync());
    }

    [Theory, InlineData(-1), InlineData(1), InlineData(2), InlineData(3)]
    public async Task An_inconsistent_comparer_gives_a_permutation_or_a_clear_error(int answer)
    {
        var comparer = Comparer<Row>.Create((a, b) => answer switch
        {
            2 => (((a.Id * 31) + (b.Id * 17)) % 3) - 1,
            3 => (a.Key * 30_000_000) - (b.Key * 30_000_000),
            _ => answer,
        });
        Assert.Equal(s_rows, (await guest.Sorter.SortAsync(s_rows, comparer)).OrderBy(row => row.Id));
        foreach (var codec in new[] { null, Row.Codec })
        {
            await using var shards = await guest.Sorter.LoadAsync(SortInput.From(s_rows, comparer) with { SplitSize = 100, Codec = codec });
            try
            {
                Assert.Equal(
                    s_rows, (await shards.ToPartsAsync(5).WaitAsync(Guest.Patience)).SelectMany(part => part).OrderBy(row => row.Id));
            }
            catch (SortException error)
            {
                Assert.Contains("comparer", error.Message);
            }
        }
    }

    [Fact]
    public async Task A_comparer_that_turns_inconsistent_while_keys_are_kept_together_gives_a_permutation_or_a_clear_error()
    {
        var numbers = Enumerable.Range(0, 100).ToList();
        for (var liar = 25; liar < 100; liar += 25)
        {
            // One splitter claims to come before all records, and so before the other splitters.
            var honest = true;
            var comparer = Comparer<int>.Create((a, b) => !honest && a < b && b == liar ? 1 : a - b);
            await using var shards = await guest.Sorter.LoadAsync(SortInput.From(numbers, comparer) with { Parallelism = 1 });
            honest = false;
            var error = await Record.ExceptionAsync(async () =>
                Assert.Equal(
                    numbers, (await shards.ToPartsAsync(4, new PartitionOptions { KeepKeys = true })).SelectMany(part => part).Order()));
            Assert.True(error is null or SortException, $"{error}");
        }
    }

    [Fact]
    public async Task A_callback_that_throws_when_its_token_ends_harms_nothing()
    {
        await using var shards = await guest.Sorter.LoadAsync(SortInput.FromStream(Numbers()));
        await shards.WritePartsAsync(2, (_, token) =>
        {
            token.Register(() => throw new FormatException());
            return default;
        });
        Assert.Equal(1, Assert.Single(await shards.ToArrayAsync()));

        static async IAsyncEnumerable<int> Numbers(
            [System.Runtime.CompilerServices.EnumeratorCancellation] CancellationToken token = default)
        {
            token.Register(() => throw new FormatException());
            await Task.Yield();
            yield return 1;
        }
    }

    [Fact]
    public async Task Jobs_that_start_while_their_system_ends_abruptly_say_so()
    {
        using var system = ActorSystem.Create("abrupt", Guest.Config + "\nakka.coordinated-shutdown.run-by-actor-system-terminate = off");
        var (sorter, stopping, freed) = (Sorter.For(system), new Signal(), new Signal());
        ((ExtendedActorSystem)system).SystemActorOf(Props.Create(() => new SlowToStop(stopping, freed)), "slow");
        var ended = system.Terminate();
        await stopping.WaitAsync();
        var error = await Record.ExceptionAsync(() => sorter.LoadAsync(SortInput.From([1])));
        freed.Set();
        await ended;
        Assert.Contains("shutting down", Assert.IsType<SortException>(error).Message);
    }

    [Fact]
    public async Task Cancelling_a_load_stops_and_disposes_a_source_that_hangs()
    {
        var (hanging, disposed) = (new Signal(), new Signal());
        using var cancellation = new CancellationTokenSource();
        var loading = guest.Sorter.LoadAsync(SortInput.FromStream(Hang()), null, cancellation.Token);
        await hanging.WaitAsync();
        await cancellation.CancelAsync();
        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => loading);
        await disposed.WaitAsync();

        async IAsyncEnumerable<int> Hang([System.Runtime.CompilerServices.EnumeratorCancellation] CancellationToken token = default)
        {
            try
            {
                yield return 1;
                hanging.Set();
                await Task.Delay(Timeout.Infinite, token);
            }
            finally
            {
                disposed.Set();
            }
        }
    }

    [Theory, InlineData("records"), InlineData("key"), InlineData("shards")]
    public async Task A_cancelled_call_ends_while_the_users_code_still_blocks(string where)
    {
        var (blocked, freed) = (new Signal(), new Signal());
        using var cancellation = new CancellationTokenSource();
        var call = where switch
        {
            "records" => guest.Sorter.SortAsync(s_rows.Select(Block), null, cancellation.Token),
            "key" => guest.Sorter.SortByAsync(s_rows, Block, cancellation.Token),
            _ => (Task)guest.Sorter.LoadAsync(SortInput.FromShards(s_rows.Select(row => new[] { Block(row) })), null, cancellation.Token),
        };
        await blocked.WaitAsync();
        await cancellation.CancelAsync();
        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => call.WaitAsync(Guest.Patience / 2));
        freed.Set();

        int Block(Row row)
        {
            blocked.Set();
            freed.Block();
            return row.Key;
        }
    }

    [Fact]
    public async Task A_cancelled_read_gives_no_further_record()
    {
        using var cancellation = new CancellationTokenSource();
        await using var shards = await guest.LoadAsync(Held.ByKey, s_rows);
        await using var reader = shards.ReadAllAsync(cancellation.Token).GetAsyncEnumerator();
        Assert.True(await reader.MoveNextAsync());
        await cancellation.CancelAsync();
        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => reader.MoveNextAsync().AsTask());
    }

    [Fact]
    public async Task Cancelling_a_write_stops_the_sink_and_keeps_the_shards()
    {
        using var cancellation = new CancellationTokenSource();
        var (entered, stopped) = (new Signal(), new Signal());
        await using var shards = await guest.LoadAsync(Held.ByKey, s_rows);
        var writing = shards.WritePartsAsync(9, async (_, token) =>
        {
            token.Register(() => stopped.Set());
            entered.Set();
            await Task.Delay(Timeout.Infinite, token);
        }, null, cancellation.Token);
        await entered.WaitAsync();
        await cancellation.CancelAsync();
        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => writing);
        await stopped.WaitAsync();
        Assert.Equal(Row.Sorted(s_rows), await shards.ToArrayAsync());
    }

    private sealed class SlowToStop(Signal stopping, Signal freed) : UntypedActor
    {
        protected override void OnReceive(object message) => Unhandled(message);

        protected override void PostStop()
        {
            stopping.Set();
            freed.Block();
        }
    }
}
