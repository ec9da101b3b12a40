using System.Globalization;
using System.Numerics;
using System.Text;
using System.Text.RegularExpressions;
using HistoSort.Records.Columns;

namespace HistoSort.Tests.Tables;

public sealed partial class ValueOrderTests
{
    // Values between bars ascend; those joined by ~ tie.
    [Theory]
    [InlineData("k:text", "\0|\u0001|\u0002| |A|B|a|ab|z|é|Ａ|🌲")]
    [InlineData("k:text:ignore-case", "_|a~A|ab~Ab|b|é~É|σ~ς~Σ|я~Я|𐐨~𐐀")]
    [InlineData("k:natural", "-|2|10|a|a-|a0~a000|a2~a02|a2b|a10|a99999999|a100000000|a99999999999999999999|a100000000000000000000|ab")]
    [InlineData("k:natural:ignore-case", "a2~A2|A10|b1")]
    [InlineData(
        "k:number",
        "-inf~-Infinity|-1e400|-9007199254740993|-9007199254740992|"
        + "-1,234.5~(1,234.50)~1234.5-~−1234.5~-$1,234.5~$-1234.5|-1|0~-0.0~+0e9~.0|1e-400")]
    [InlineData("k:number", ".5~50%~5E-1~ 0.50 |1~1.~001|999|1,000~1 000~1'000~1\u00A0000~€1000~1000 €|12,34,567~1,234,567|1e400|inf~∞")]
    [InlineData(
        "k:date",
        "0001-01-01T00:00+14:00|1969-12-31~12/31/69|2020~2020-01~Jan 2020~2020-01-01~20200101~1/2020~01-Jan-20|9999-12-31 23:59:60-12")]
    [InlineData(
        "k:date",
        "2020-02-25~2020/2/25~25/02/2020~2/25/2020~25.2.2020~25. 2. "
        + "2020~25 Feb 2020~February 25th, 2020~Tuesday, 25 February 2020~2020-02-24 24:00")]
    [InlineData(
        "k:date",
        "2020-02-03T13:05Z~2020-02-03 1:05 PM~2020-02-03 1:05\u202Fp.m.~03.02.2020 14:05 "
        + "CET~2020-02-03T18:35:00+05:30~20200203T130500Z~20200203130500")]
    [InlineData(
        "k:date",
        "Mon, 03 Feb 2020 08:05:00 -0500 (EST)~Mon Feb  3 13:05:00 UTC 2020~03/Feb/2020:13:05:00 "
        + "+0000~2020-02-03T14:05+01:00[Europe/Paris]~Feb 3, 2020 at 3:05 pm GMT+2")]
    [InlineData("k:date", "00:30+01:00|12:00 AM|10:00+02:00|09:30+00:00|09:30:00.000000001|09:30:00,5~09:30:00.50|09:30:01|12:00 PM")]
    public void Values_keep_their_order_in_both_directions(string by, string ladder)
    {
        var values = ladder.Split('|').SelectMany((step, rank) => step.Split('~').Select(text => (Text: text, Rank: rank))).ToList();
        foreach (var direction in (int[])[1, -1])
        {
            var encoder = new ValueEncoder(SortColumn.Parse(by)[0] with { Descending = direction < 0 });
            Assert.All(
                values, a => Assert.All(values, b => Assert.Equal(direction * a.Rank.CompareTo(b.Rank), Compare(encoder, a.Text, b.Text))));
        }
    }

    [Theory]
    [InlineData("k:number", "1|inf|NaN|abc|n/a|")]
    [InlineData("k:number:desc", "inf|1|-inf|nan|n/a|abc|")]
    [InlineData("k:number:desc:nulls-first", " |1|NaN|abc")]
    [InlineData("k:date:desc", "9999-01-01|0001-01-01|soon|")]
    [InlineData("k:text:desc", "z|\0|")]
    [InlineData("k:text:nulls-first", "|\0|z")]
    public void NaN_conversion_errors_and_nulls_stand_apart_from_the_direction(string by, string ladder)
    {
        var encoder = new ValueEncoder(SortColumn.Parse(by)[0]);
        var keys = ladder.Split('|').Select(text => Key(encoder, text, out _)).ToList();
        Assert.All(keys.Zip(keys.Skip(1)), pair => Assert.True(ParsedTable.ByBytes.Compare(pair.First, pair.Second) < 0));
    }

    [Theory]
    [InlineData("k:number", "-|.|1,23|1,2345|0,123|1,234 567|1.2.3|1e|e5|--1|-1-|0x10|1 2|1e9999999999999999999|$5%|5 kg")]
    [InlineData(
        "k:date",
        "2020-02-30|2020-13-01|03/02/2020|13/13/2020|1.2.10|2020-01/02|2020-01-01 25:00|2020-01-01 1:5|13:00 PM|May|Monday|-2020|10:00 "
        + "XYZ|0000-01-01|1:00 2:00")]
    public void What_is_not_of_the_type_does_not_fit(string by, string values) => Assert.All(values.Split('|'), text =>
    {
        Key(new ValueEncoder(SortColumn.Parse(by)[0]), text, out var fits);
        Assert.False(fits);
    });

    [Theory]
    [InlineData("dmy", "03/02/2020")]
    [InlineData("MDY", "2-3-20")]
    [InlineData("ymd", "20/02/03")]
    [InlineData("%d/%m/%Y", "3/2/2020")]
    [InlineData("%d%m%Y", "03022020")]
    [InlineData("%Y-%d-%m %Hh%M%z", "2020-03-02 01h00+01:00")]
    [InlineData("%Y年%-m月%-d日", "2020年2月3日")]
    [InlineData("MM/dd/yyyy", "02/03/2020 00:00")]
    [InlineData("DD/MM/YYYY", "03/02/2020")]
    [InlineData("dd/mm/yyyy", "03/02/2020")]
    public void A_date_format_settles_the_reading(string format, string text) =>
        Assert.Equal(
            new Instant(new DateTime(2020, 2, 3).Ticks / TimeSpan.TicksPerSecond),
            DatePattern.Of(format).Parse(Encoding.UTF8.GetBytes(text)));

    [Theory]
    [InlineData("")]
    [InlineData("european")]
    [InlineData("%Y%Q")]
    [InlineData("%Y-%m%")]
    [InlineData("yyyy-MM'")]
    public void A_date_format_that_names_no_date_is_refused(string format) =>
        ParsedTable.AssertRefused(() => DatePattern.Of(format), "--date-format");

    [Fact]
    public void Numbers_in_any_spelling_compare_as_big_integers_do()
    {
        var random = new Random(1);
        for (var trial = 0; trial < 5000; trial++)
        {
            var mark = random.Next(2) == 0 ? '.' : ',';
            var culture = new NumberFormatInfo { NumberGroupSeparator = random.GetItems([mark == '.' ? "," : ".", " ", "'"], 1)[0] };
            (BigInteger Value, string Text) Number()
            {
                var (whole, fraction) = (
                    BigInteger.Parse(random.GetString("0019", random.Next(1, trial % 2 == 0 ? 4 : 40)), culture),
                    random.GetString("059", random.Next(4)));
                var (sign, power) = (random.Next(2) == 0 ? 1 : -1, random.Next(3) == 0 ? random.Next(-3, 4) : 0);
                var text = $"{(sign < 0 ? "-" : "")}{whole.ToString(random.Next(2) == 0 ? "N0" : "D", culture)}"
                    + $"{(fraction == "" ? "" : mark)}{fraction}{(power == 0 ? "" : $"e{power}")}";
                return (sign * BigInteger.Parse($"{whole}{fraction}", culture) * BigInteger.Pow(10, 6 + power - fraction.Length), text);
            }

            var (a, b) = (Number(), Number());
            Assert.Equal(
                (a, b, Math.Sign(a.Value.CompareTo(b.Value))),
                (a, b, Compare(new ValueEncoder(new("k") { Type = ColumnType.Number }, mark), a.Text, b.Text)));
        }
    }

    [Fact]
    public void Dates_are_read_as_the_framework_wrote_them()
    {
        string[] formats =
        [
            "o", "r", "u", "yyyy-MM-dd HH:mm:ss zzz", "d/M/yyyy h:mm:ss tt zzz", "dddd, MMMM d, yyyy H:mm:ss.FFF zzz",
            "dd-MMM-yyyy HH:mm:sszzz",
        ];
        var random = new Random(2);
        for (var trial = 0; trial < 5000; trial++)
        {
            var moment = new DateTimeOffset(
                random.NextInt64(TimeSpan.TicksPerDay, DateTime.MaxValue.Ticks - TimeSpan.TicksPerDay),
                TimeSpan.FromMinutes(15 * random.Next(-48, 57)));
            var format = formats[trial % formats.Length];
            var text = moment.ToString(format, CultureInfo.InvariantCulture);
            var (seconds, ticks) = Math.DivRem(
                DateTimeOffset.ParseExact(text, format, CultureInfo.InvariantCulture).UtcTicks, TimeSpan.TicksPerSecond);
            Assert.Equal(
                (text, new Instant(seconds, (int)ticks * 100)), (text, DateText.Parse(Encoding.UTF8.GetBytes(text), DateOrder.DayFirst)));
        }
    }

    [Fact]
    public void Natural_order_is_text_order_with_every_digit_run_padded()
    {
        var (random, encoder) = (new Random(3), new ValueEncoder(new("k") { Type = ColumnType.Natural }));
        static string Padded(string text) => DigitRuns().Replace(text, run => run.Value.PadLeft(30, '0'));
        for (var trial = 0; trial < 5000; trial++)
        {
            var (a, b) = (random.GetString("00119a.\u0001", random.Next(1, 14)), random.GetString("00119a.\u0001", random.Next(1, 14)));
            Assert.Equal((a, b, Math.Sign(string.CompareOrdinal(Padded(a), Padded(b)))), (a, b, Compare(encoder, a, b)));
        }
    }

    [Theory]
    [InlineData("k:text")]
    [InlineData("k:natural:ignore-case:desc")]
    [InlineData("k:number")]
    [InlineData("k:date:desc")]
    public void Any_bytes_give_a_key_that_fits_its_room_and_is_no_prefix_of_another(string by)
    {
        string[] pieces =
        [
            "0", "1", "12", "2020", "20200203", "-", "+", ":", ".", ",", "/", " ", "e", "T", "Z", "pm", "Feb", "(", ")", "%", "$", "\0",
            "ÿ", "Èº",
        ];
        var (random, encoder) = (new Random(4), new ValueEncoder(SortColumn.Parse(by)[0]));
        var keys = Enumerable.Range(0, 30_000)
            .Select(_ => Key(encoder, Encoding.Latin1.GetBytes(string.Concat(random.GetItems(pieces, random.Next(8)))), out var _))
            .Order(ParsedTable.ByBytes).ToList();
        Assert.DoesNotContain(
            keys.Zip(keys.Skip(1)), pair => pair.First.Length < pair.Second.Length && pair.Second.AsSpan().StartsWith(pair.First));
    }

    [Theory]
    [InlineData("k:text", "abcdefghijklmnop\0\u0001\u0002\u007F\"é", 34)]
    [InlineData("k:text:desc", "abcdefghijklmnop\u0001é", 34)]
    [InlineData("k:number", "0000001234599.-/:", 18)]
    [InlineData("k:number:desc", "00019..--,", 7)]
    public void A_short_value_gets_the_same_key_without_the_general_encoder(string by, string letters, int maxLength)
    {
        var (random, encoder, key, taken) = (new Random(5), new ValueEncoder(SortColumn.Parse(by)[0]), new byte[ShortValues.Window], 0);
        for (var trial = 0; trial < 20_000; trial++)
        {
            var (data, length) = (Encoding.Latin1.GetBytes(random.GetString(letters, 40)), random.Next(maxLength));
            if (encoder.TryShort(data, 1, length, key) is > 0 and var written)
            {
                Assert.Equal(Key(encoder, data[1..(1 + length)], out _), key[..written]);
                taken++;
            }
        }

        Assert.True(taken > 2000);
    }

    [GeneratedRegex("[0-9]+")]
    private static partial Regex DigitRuns();

    private static int Compare(ValueEncoder encoder, string a, string b)
    {
        var order = ParsedTable.ByBytes.Compare(Key(encoder, a, out var firstFits), Key(encoder, b, out var secondFits));
        Assert.True(firstFits && secondFits, firstFits ? b : a);
        return Math.Sign(order);
    }

    private static byte[] Key(ValueEncoder encoder, string text, out bool fits) => Key(encoder, Encoding.UTF8.GetBytes(text), out fits);

    private static byte[] Key(ValueEncoder encoder, byte[] text, out bool fits)
    {
        var key = new byte[ColumnKey.MaxLength(text.Length)];
        return key[..encoder.Encode(text, key, out fits)];
    }
}
