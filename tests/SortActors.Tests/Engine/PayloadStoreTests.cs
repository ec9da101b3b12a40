using Akka.TestKit.Xunit2;
using HistoSort.Actors.Protocol;
using HistoSort.Platform;
using HistoSort.Shuffle;

namespace HistoSort.Tests.Engine;

public sealed class PayloadStoreTests : TestKit
{
    [Theory]
    [InlineData(1, 2, 3), InlineData(1, 3, 2), InlineData(2, 1, 3), InlineData(2, 3, 1), InlineData(3, 1, 2), InlineData(3, 2, 1)]
    public async Task The_newest_requests_payload_is_held_in_whatever_order_they_were_packed(int first, int second, int third)
    {
        PayloadStore holder = null!;
        using var there = new ChunkTransport(Sys).Open((connection, _) => holder.Serve(connection, () => { }));
        using var here = new ChunkTransport(Sys).Open((_, _) => { });
        holder = new PayloadStore(there);
        var payloads = new long[] { PayloadStore.WholeJob, first, second, third }.ToDictionary(request => request, request =>
            Assert.IsType<HeldPayload>(holder.Pack(request, "", writer => writer.Write(new string((char)('0' + request), 100_000)))));

        var fetched = await WorkerThreads.Run(() => payloads.OrderBy(payload => payload.Key)
            .Select(payload => new PayloadStore(here).TryUnpack(payload.Value, reader => reader.ReadString(), default)?[0]).ToArray());

        Assert.Equal(['0', null, null, '3'], fetched);
    }
}
