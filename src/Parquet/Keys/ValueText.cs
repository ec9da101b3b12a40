using System.Globalization;
using System.Numerics;
using System.Text.Unicode;
using HistoSort.Parquet.Metadata;
using ParquetSharp;
using static System.FormattableString;

namespace HistoSort.Parquet.Keys;

/// <summary>A value as a person would read it, for manifests, quantiles and messages.</summary>
internal static class ValueText
{
    // Past this a decimal is shown with an exponent.
    private const int MaxPlaces = 100;

    public static string Of(Leaf leaf, ReadOnlySpan<byte> value)
    {
        var (meaning, _, scale, utc) = leaf.Annotation;
        return (ValueOrders.Of(leaf), meaning) switch
        {
            (ValueOrder.Unsigned, _) when leaf.Type == PhysicalType.Boolean => value[0] == 0 ? "false" : "true",
            (ValueOrder.Unsigned, _) => Invariant($"{Values.Unsigned(value)}"),
            (ValueOrder.Signed, Meaning.Decimal) => Scaled(Values.Signed(value), scale),
            (ValueOrder.Signed, Meaning.Date) =>
                Instant((Int128)Values.Signed(value) * TimeSpan.SecondsPerDay, 0, "yyyy-MM-dd", utc: false),
            (ValueOrder.Signed, Meaning.Time) => Instant(Values.Signed(value), scale, "HH:mm:ss", utc),
            (ValueOrder.Signed, Meaning.Timestamp) => Instant(Values.Signed(value), scale, "s", utc),
            (ValueOrder.Signed, _) => Invariant($"{Values.Signed(value)}"),
            (ValueOrder.Int96, _) => Instant(Values.Int96(value), 9, "s", utc: false),
            (ValueOrder.WideDecimal, _) => Scaled(new BigInteger(value, isBigEndian: true), scale),
            (ValueOrder.Float, _) when leaf.Type == PhysicalType.Double => Invariant($"{Values.Float(value)}"),
            (ValueOrder.Float, _) => Invariant($"{(float)Values.Float(value)}"),
            (ValueOrder.Interval, _) when Values.Interval(value) is var (months, days, milliseconds) =>
                Invariant($"P{months}M{days}DT{milliseconds / 1000m}S"),
            (_, Meaning.Uuid) when value.Length == 16 => new Guid(value, bigEndian: true).ToString(),
            _ when meaning == Meaning.Text || (Utf8.IsValid(value) && !value.ContainsAnyInRange((byte)0, (byte)0x1F)) =>
                System.Text.Encoding.UTF8.GetString(value),
            _ => "0x" + Convert.ToHexStringLower(value),
        };
    }

    private static string Scaled(BigInteger units, int places)
    {
        if (places is <= 0 or > MaxPlaces)
        {
            return places == 0 ? Invariant($"{units}") : Invariant($"{units}e{-places}");
        }

        var digits = Invariant($"{BigInteger.Abs(units)}").PadLeft(places + 1, '0');
        return $"{(units.Sign < 0 ? "-" : "")}{digits[..^places]}.{digits[^places..]}";
    }

    private static string Instant(Int128 units, int places, string format, bool utc)
    {
        var perSecond = (long)Math.Pow(10, places);
        var fraction = ((units % perSecond) + perSecond) % perSecond;
        var seconds = (units - fraction) / perSecond;
        if (seconds < DateTimeOffset.MinValue.ToUnixTimeSeconds() || seconds > DateTimeOffset.MaxValue.ToUnixTimeSeconds())
        {
            return $"{Scaled(units, places)} s from 1970";
        }

        return DateTimeOffset.FromUnixTimeSeconds((long)seconds).ToString(format, CultureInfo.InvariantCulture)
            + (fraction == 0 ? "" : Scaled(fraction, places)[1..].TrimEnd('0'))
            + (utc ? "Z" : "");
    }
}
