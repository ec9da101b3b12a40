using HistoSort.Records;
using HistoSort.Records.Lines;
using HistoSort.Sorting.Memory;
using HistoSort.Tests.Kernels;

namespace HistoSort.Tests.Lines;

public sealed class LineKernelTests
{
    [Fact]
    public void Line_and_field_ends_are_those_of_a_plain_scan_whatever_the_padding_holds()
    {
        var random = new Random(1);
        for (var length = 0; length < 200; length++)
        {
            var bytes = random.GetItems("aaaaaaaa,\n \t"u8, length + NativeBuffer.Padding);
            using var memory = new GuardedMemory<byte>(bytes, endsAtFault: true);
            var line = memory.GetSpan()[..length];
            int[] Where(Func<int, bool> isEnd) => [.. Enumerable.Range(0, length).Where(isEnd)];
            bool IsBlank(int at) => " \t\n"u8.Contains(bytes[at]);

            var ends = new int[length + LineScan.Block];
            Assert.Equal(Where(at => bytes[at] == '\n').Select(at => at + 1), ends[..LineScan.FindEnds(line, 0, (byte)'\n', ends)]);
            foreach (var (separator, expected) in new[]
            {
                (',', Where(at => bytes[at] == ',')),
                (-1, Where(at => at > 0 && IsBlank(at) && !IsBlank(at - 1))),
            })
            {
                for (var fields = 1; fields <= expected.Length + 2; fields++)
                {
                    Assert.Equal(fields <= expected.Length ? expected[fields - 1] : length, LineScan.FieldEnd(line, 0, fields, separator));
                }
            }
        }
    }

    [Fact]
    public void A_key_lies_in_the_same_place_if_the_first_ends_of_fields_are_known()
    {
        var random = new Random(3);
        string[] specs = ["1", "3", "1,1", "2,2", "2,4", "3,2", "9,9", "2b,2", "2.2,3", "1,2.1", "2,3b"];
        for (var trial = 0; trial < 5000; trial++)
        {
            byte? separator = trial % 2 == 0 ? null : (byte)',';
            var encoder = new LineKeyEncoder(LineKey.ParseAll([specs[trial % specs.Length]], LineOrdering.None)[0], separator);
            var bytes = random.GetItems(trial % 3 == 0 ? "a, \t\n"u8 : "aaaaaaaaaaaaaaaaaa, "u8, random.Next(90) + NativeBuffer.Padding);
            using var memory = new GuardedMemory<byte>(bytes, endsAtFault: true);
            var line = memory.GetSpan()[..^NativeBuffer.Padding];

            Assert.True(encoder.Find(line) == encoder.Find(line, LineScan.FirstFieldEnds(line, separator ?? -1)), $"trial {trial}");
        }
    }

    [Fact]
    public void Every_ordering_fits_its_room_and_ignores_the_padding()
    {
        var random = new Random(2);
        string[] alphabets = ["\0\u0001", "1a", "123456789", "19\u0080", ".a1", "0x1.e-"];
        foreach (var ordering in new[] { "", "f", "d", "n", "h", "g", "M", "V", "fVr" })
        {
            var encoder = new LineKeyEncoder(LineKey.ParseAll(["1" + ordering], LineOrdering.None)[0], separator: null);
            for (var length = 0; length < 150; length++)
            {
                var bytes = Array.ConvertAll(
                    random.GetItems<char>(alphabets[length % alphabets.Length], length + NativeBuffer.Padding), c => (byte)c);

                Assert.Equal(Encode(encoder, [.. bytes[..length], .. new byte[NativeBuffer.Padding]]), Encode(encoder, bytes));
            }
        }
    }

    [Fact]
    public void A_saved_format_is_the_same_when_it_is_loaded()
    {
        var options = new LineFormat
        {
            Keys = ["2,2", "1n"],
            Ordering = LineOrdering.Reverse,
            Separator = 0xFE,
            ZeroTerminated = true,
            HeaderLines = 1,
        };
        var format = new LineRecords(options, unique: false, header: "top\0"u8.ToArray());

        var loaded = RecordFormats.Load(format.Name, RecordFormats.Save(format));

        Assert.Equal(RecordFormats.Save(format), RecordFormats.Save(loaded));
        Assert.Equal(format.Shape, loaded.Shape);
        Assert.Equal("top\0"u8, loaded.Header.Span);
    }

    private static byte[] Encode(LineKeyEncoder encoder, byte[] padded)
    {
        using var memory = new GuardedMemory<byte>(padded, endsAtFault: true);
        var text = encoder.Find(memory.GetSpan()[..^NativeBuffer.Padding]);
        var key = new byte[LineKeyEncoder.Room(text.Length)];
        return key[..encoder.Encode(text, key)];
    }
}
