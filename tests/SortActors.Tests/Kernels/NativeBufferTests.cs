using HistoSort.Records.Lines;
using HistoSort.Sorting.Kernels;
using HistoSort.Sorting.Memory;

namespace HistoSort.Tests.Kernels;

public sealed unsafe class NativeBufferTests
{
    private const int Page = 2 << 20;

    [SkippableFact]
    public void Discarding_gives_each_page_back_once()
    {
        Skip.IfNot(OperatingSystem.IsLinux(), "Only Linux takes pages back.");
        using var buffer = new NativeBuffer(3 * Page);
        buffer.Span.Fill(1);

        buffer.DiscardStart(Page + 1);
        Assert.Equal([0, 1], [buffer.Span[Page - 1], buffer.Span[Page]]);
        buffer.Span[0] = 2;
        buffer.DiscardStart(2 * Page);

        Assert.Equal([2, 0, 1], [buffer.Span[0], buffer.Span[Page], buffer.Span[2 * Page]]);
    }

    [SkippableFact]
    public void A_debug_build_catches_an_access_past_the_padding()
    {
#if !DEBUG
        Skip.If(true, "Only debug builds assert bounds.");
#endif
        var buffer = new NativeBuffer(100);
        Bytes.Mismatch(buffer.Pointer, buffer.Pointer, 0, 100);

        AssertCaught(() => Bytes.Mismatch(buffer.Pointer, buffer.Pointer, 0, 101));
        AssertCaught(() => Bytes.Copy(buffer.Pointer, buffer.Pointer + 1, 100));
        AssertCaught(() => LineScan.SkipDigits(new ReadOnlySpan<byte>(buffer.Pointer, 101), 0));
        buffer.Pointer[100 + NativeBuffer.Padding] = 0;
        AssertCaught(buffer.Dispose);

        // The test host turns a failed assertion into an exception.
        static void AssertCaught(Action access) => Assert.Contains("padding", Assert.ThrowsAny<Exception>(access).Message);
    }
}
