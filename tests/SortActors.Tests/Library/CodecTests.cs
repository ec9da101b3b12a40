using System.Buffers;
using System.Collections;
using System.Collections.Concurrent;
using System.Collections.Immutable;
using System.Collections.ObjectModel;
using System.Numerics;
using System.Runtime.CompilerServices;
using System.Text.Json;
using System.Text.Json.Serialization;

namespace HistoSort.Tests.Library;

public sealed class CodecTests
{
    [Fact]
    public void Json_keeps_every_text_and_character()
    {
        string?[] texts = [null, "", "\0", "\ud800", "a\udc00b", "\U0001F332", "\U0001F332\ud83c", "\udf32\ud83c"];
        Assert.All(texts, text => Assert.True(text == Copy(text) && text == Copy(new Row(1, 2, text!)).Text));
        Assert.Equal(('\ud800', double.NaN), Copy(('\ud800', double.NaN)));
        Assert.Equal(7, Copy(new Dictionary<string, int> { ["\U0001F332"] = 7 })["\U0001F332"]);
        Assert.Equal(7, Copy(new Dictionary<char, int> { ['k'] = 7 })['k']);
    }

    [Fact]
    public void Json_keeps_members_that_have_no_public_setter()
    {
        var basket = new Basket { Items = { 4, 5 } };
        basket.Close(new Price(3, 'E'));
        var copy = Copy(basket);
        Assert.Equal([4, 5], copy.Items);
        Assert.Equal((3, 'E', 2), (copy.Total.Cents, copy.Total.Currency, copy.Size));
    }

    [Fact]
    public void Json_refuses_what_would_come_back_as_something_else()
    {
        Assert.Contains("a Hamper that is held as a Basket", Assert.Throws<SortException>(() => Copy<Basket[]>([new Hamper()])).Message);
        Assert.Contains("held as an object", Assert.Throws<SortException>(() => Copy<(int, object)>((1, 2))).Message);
        Assert.Contains("lone surrogate", Assert.Throws<SortException>(() => Copy(new Dictionary<string, int> { ["\ud800"] = 1 })).Message);
        Assert.Equal<Shape[]>([new Circle(2), new Shape()], Copy<Shape[]>([new Circle(2), new Shape()]));
        Assert.Equal((1, null), Copy<(int, object?)>((1, null)));
    }

    [Fact]
    public void Json_keeps_values_whose_state_is_private()
    {
        var huge = -BigInteger.Pow(7, 200);
        Assert.Equal((huge, (BigInteger?)5, new Complex(1, -2)), Copy((huge, (BigInteger?)5, new Complex(1, -2))));
        Assert.Equal(System.Net.IPAddress.Parse("fe80::1"), Copy(System.Net.IPAddress.Parse("fe80::1")));
        Assert.Equal(1..^2, Copy(1..^2));
        Assert.Equal("ab", Copy(new System.Text.StringBuilder("a").Append('b')).ToString());

        var account = Copy(new Savings(21) { Note = "kept", Name = "x" });
        Assert.Equal((42, 21, "kept", "x!"), (account.Balance, account.Opening, account.Note, account.Name));
    }

    [Fact]
    public void Json_keeps_the_order_of_a_collection()
    {
        int[] items = [1, 2, 3];
        Assert.Equal([3, 2, 1], Copy(new Stack<int>(items)));
        Assert.Equal([3, 2, 1], Copy(new ConcurrentStack<int>(items)));
        Assert.Equal(items, Copy(new Queue<int>(items)));
        Assert.Equal(items, Copy<IReadOnlyList<int>>([.. items]));
        Assert.Equal(items, Copy(items.ToImmutableArray()).ToArray());
        Assert.Equal([2, 3], Copy<ReadOnlyMemory<int>>(items.AsMemory(1)).ToArray());
        Assert.Equal(100, Copy(new ConcurrentDictionary<string, int>(Enumerable.Range(0, 100).ToDictionary(i => $"{i}"))).Count);
    }

    [Fact]
    public void Json_keeps_every_bit_of_a_number_or_a_time()
    {
        long[] doubles = [long.MinValue, 0x7FF0_0000_0000_0001, -1, 0x7FF0_0000_0000_0000, 1];
        Assert.Equal(doubles, doubles.Select(bits => BitConverter.DoubleToInt64Bits(Copy(BitConverter.Int64BitsToDouble(bits)))));
        Assert.All(
            [1.10m, decimal.Negate(0.0m), decimal.MinValue], value => Assert.Equal(decimal.GetBits(value), decimal.GetBits(Copy(value))));
        Assert.All(
            Enum.GetValues<DateTimeKind>(),
            kind => Assert.Equal((1, kind), Copy(new DateTime(1, kind)) is var time ? (time.Ticks, time.Kind) : default));
        Assert.Equal(1, Copy(new Dictionary<double, int> { [0.5] = 1 })[0.5]);
        Assert.Equal([3], Copy(new Quoted(2, [3])).Others);
    }

    [Fact]
    public void Json_refuses_a_type_that_cannot_come_back_before_it_sees_a_record()
    {
        Refused<(int, Func<int>)>("Item2, since Func<Int32> has a meaning only in this process");
        Refused<Type[]>("only in this process");
        Refused<MemoryStream>("JSON would not give back");
        Refused<IComparable>("which type to read");
        Refused<List<Unmarked>>("a JsonDerivedType with a discriminator");
        Refused<int[,]>("several dimensions");
        Refused<ImmutableStack<int>>("upside down");
        Refused<ReadOnlyCollection<int>>("cannot be rebuilt");
        Refused<PriorityQueue<string, int>>("cannot be rebuilt");
        Refused<BitArray>("cannot be rebuilt");
        Refused<Page>("members of its own");
        Refused<Four>("more than its fields show");

        static void Refused<T>(string why) => Assert.Contains(why, Assert.Throws<SortException>(() => RecordCodec.Json<T>()).Message);
    }

    [Fact]
    public void Json_refuses_a_value_that_would_come_back_changed()
    {
        Refused(new Dictionary<string, int>(StringComparer.OrdinalIgnoreCase), "Comparer as it was");
        Refused<ISet<int>>(new SortedSet<int>(), "Comparer as it was");
        Refused<IReadOnlyDictionary<string, int>>(new Dictionary<string, int>(StringComparer.OrdinalIgnoreCase).AsReadOnly(), "Comparer");
        Refused<ISet<string>>(new HashSet<string>(StringComparer.OrdinalIgnoreCase).AsReadOnly(), "Comparer");
        Refused(ImmutableDictionary.Create<int, string>(null, StringComparer.OrdinalIgnoreCase), "Comparer");
        Refused(new[] { Renamed.Old, Renamed.New }, "as it was");
        Refused<List<int>>(new Page(), "a Page that is held as a List<Int32>");
        Refused<IList<int>>(new Page(), "as it was");
        Refused(new[] { new Rounded(1), new Rounded(1.5) }, "Rounded[][1].Value as it was");
        Refused(default(ImmutableArray<int>), "ImmutableArray<Int32>");
        var loop = new Link();
        loop.Next = loop;
        Refused(loop, "cycle");

        Assert.Equal(1, Copy(new Dictionary<string, int>(StringComparer.Ordinal) { ["a"] = 1 })["a"]);
        Assert.Equal(1, Copy<IReadOnlyDictionary<string, int>>(new Dictionary<string, int> { ["a"] = 1 }.AsReadOnly())["a"]);
        Assert.Equal(1, Copy(ImmutableSortedDictionary.Create<int, int>().Add(2, 1))[2]);
        Assert.Equal(2, Copy(new Rounded(2)).Value);

        static void Refused<T>(T record, string why) => Assert.Contains(why, Assert.Throws<SortException>(() => Copy(record)).Message);
    }

    [Fact]
    public void Json_with_options_of_the_users_own_still_refuses_what_it_would_change()
    {
        var web = new JsonSerializerOptions(JsonSerializerDefaults.Web);
        Assert.Equal(new Row(1, 2, "x"), Copy(new Row(1, 2, "x"), web));
        Assert.Contains("Item1 as it was", Assert.Throws<SortException>(() => Copy((1, 2), web)).Message);
        Assert.Throws<SortException>(() => Copy(new BigInteger(5), web));
        Assert.Throws<SortException>(() => Copy(new Stack<int>([1, 2]), web));
        Assert.Throws<SortException>(() => Copy(new Row(1, 2, "\ud800"), web));
    }

    [Fact]
    public void Json_leaves_out_events_and_what_is_marked_as_no_part_of_the_record()
    {
        var cached = new Cached { Value = 3 };
        cached.Changed += () => { };
        Assert.Equal(6, Copy(cached).Twice);
    }

    private static T Copy<T>(T record, JsonSerializerOptions? options = null)
    {
        var bytes = new ArrayBufferWriter<byte>();
        RecordCodec.Json<T>(options).Write(record, bytes);
        return RecordCodec.Json<T>(options).Read(bytes.WrittenSpan);
    }

    private class Account(int amount)
    {
        private readonly int _amount = 2 * amount;
        private readonly object _gate = new();

        public int Balance
        {
            get
            {
                lock (_gate)
                {
                    return _amount;
                }
            }
        }
    }

    private sealed class Savings(int amount) : Account(amount)
    {
        private readonly int _amount = amount;

        public int Opening => _amount;

        [JsonIgnore]
        public string? Note { get; init; }

        public required string Name { get; init => field = value + "!"; }
    }

    private sealed class Cached
    {
        [NonSerialized]
        private readonly Lazy<int> _twice;

        public Cached() => _twice = new(() => 2 * Value);

        public event Action? Changed;

        public int Value
        {
            get;
            set
            {
                field = value;
                Changed?.Invoke();
            }
        }

        public int Twice => _twice.Value;
    }

    private sealed class Page : List<int>
    {
        public int Number { get; set; }
    }

    private sealed class Link
    {
        public Link? Next { get; set; }
    }

    [InlineArray(4)]
    private struct Four
    {
        private int _first;
    }

    private sealed record Rounded([property: JsonConverter(typeof(Rounding))] double Value);

    private sealed class Rounding : JsonConverter<double>
    {
        public override double Read(ref Utf8JsonReader reader, Type typeToConvert, JsonSerializerOptions options) => reader.GetInt32();

        public override void Write(Utf8JsonWriter writer, double value, JsonSerializerOptions options) =>
            writer.WriteNumberValue((int)value);
    }

    [JsonDerivedType(typeof(UnmarkedChild))]
    private record Unmarked;

    private sealed record UnmarkedChild(int Size) : Unmarked;

    private readonly struct Price(int cents, char currency)
    {
        public readonly char Currency = currency;

        public int Cents { get; } = cents;
    }

    private class Basket
    {
        public List<int> Items { get; } = [];

        public Price Total { get; private set; }

        public int Size => Items.Count;

        public void Close(Price total) => Total = total;
    }

    private sealed class Hamper : Basket;

    [JsonNumberHandling(JsonNumberHandling.WriteAsString)]
    private sealed record Quoted(long Number, int[] Others);

    [JsonConverter(typeof(JsonStringEnumConverter))]
    private enum Renamed
    {
        [JsonStringEnumMemberName("same")]
        Old,

        [JsonStringEnumMemberName("same")]
        New,
    }

    [JsonDerivedType(typeof(Circle), "circle")]
    private record Shape;

    private sealed record Circle(int Radius) : Shape;
}
