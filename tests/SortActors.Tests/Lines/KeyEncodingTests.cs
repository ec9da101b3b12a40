using System.Globalization;
using System.Numerics;
using System.Runtime.Intrinsics;
using System.Text;
using HistoSort.Records.Keys;

namespace HistoSort.Tests.Lines;

public sealed class KeyEncodingTests
{
    private const int Values = 300;

    private readonly Random _random = new(1);

    private delegate int Encoder<in T>(T value, Span<byte> key);

    [Fact]
    public void Text_with_any_bytes_keeps_its_order() => AssertOrderKept(
        () => _random.GetItems<byte>([0, 1, 2, 255], _random.Next(5)),
        (a, b) => a.AsSpan().SequenceCompareTo(b),
        text => (int)KeyEncoding.MaxText(text.Length),
        (text, key) => KeyEncoding.Text(text, key));

    [Fact]
    public void Signed_and_unsigned_integers_keep_their_order() => AssertOrderKept(
        () => Int128.Clamp(((Int128)_random.Next(-1, 2) << _random.Next(65)) + _random.Next(-1, 2), long.MinValue, ulong.MaxValue),
        (a, b) => a.CompareTo(b),
        _ => KeyEncoding.MaxInteger,
        (value, key) => value > long.MaxValue ? KeyEncoding.UInt64((ulong)value, key) : KeyEncoding.Int64((long)value, key));

    [Fact]
    public void Decimals_keep_their_order_however_they_are_spelled()
    {
        int[] exponents = [0, 0, 1, -1, -39, -41, 68, 70, 300, -300];
        static BigInteger Scaled((bool Negative, string Integer, string Fraction, int Exponent) number) =>
            (number.Negative ? -1 : 1) * BigInteger.Parse($"0{number.Integer}{number.Fraction}", CultureInfo.InvariantCulture)
            * BigInteger.Pow(10, 310 + number.Exponent - number.Fraction.Length);

        AssertOrderKept(
            () => (
                Negative: _random.Next(2) == 0,
                Integer: Digits(4),
                Fraction: Digits(4),
                Exponent: exponents[_random.Next(exponents.Length)]),
            (a, b) => Scaled(a).CompareTo(Scaled(b)),
            number => KeyEncoding.MaxDecimal(number.Integer.Length + number.Fraction.Length),
            (number, key) => KeyEncoding.Decimal(
                number.Negative, Encoding.ASCII.GetBytes(number.Integer), Encoding.ASCII.GetBytes(number.Fraction), number.Exponent, key));
    }

    [Fact]
    public void The_short_way_to_a_whole_number_gives_the_same_key()
    {
        for (var i = 0; i < Values; i++)
        {
            var digits = Encoding.ASCII.GetBytes(_random.Next(1, 10) + Digits(15));
            var (lanes, expected, actual) = (_random.GetItems("19 \n"u8, 16), new byte[32], new byte[KeyEncoding.MaxInteger]);
            digits.CopyTo(lanes, 0);

            Assert.Equal(
                expected[..KeyEncoding.Decimal(false, digits, [], 0, expected)],
                actual[..KeyEncoding.ShortWholeNumber(Vector128.Create(lanes), digits.Length, actual)]);
        }
    }

    private static void AssertOrderKept<T>(Func<T> next, Comparison<T> compare, Func<T, int> room, Encoder<T> encode)
    {
        var values = Enumerable.Range(0, Values).Select(_ => next()).Order(Comparer<T>.Create(compare)).ToArray();
        var keys = Array.ConvertAll(values, value =>
        {
            var key = new byte[room(value)];
            return key[..encode(value, key)];
        });
        for (var i = 1; i < Values; i++)
        {
            var order = Math.Sign(compare(values[i - 1], values[i]));
            var (low, high) = (keys[i - 1].ToArray(), keys[i].ToArray());
            Assert.Equal(order, Math.Sign(low.AsSpan().SequenceCompareTo(high)));
            Assert.Equal(order == 0, high.AsSpan().StartsWith(low));

            KeyEncoding.Invert(low);
            KeyEncoding.Invert(high);
            Assert.Equal(-order, Math.Sign(low.AsSpan().SequenceCompareTo(high)));
        }
    }

    private string Digits(int most) => new(_random.GetItems<char>("0019", _random.Next(most + 1)));
}
