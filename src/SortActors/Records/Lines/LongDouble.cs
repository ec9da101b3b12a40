using System.Numerics;

namespace HistoSort.Records.Lines;

/// <summary>
/// The magnitude of an x87 80-bit float, correctly rounded. GNU sort compares these, so two literals tie exactly when
/// they round alike.
/// </summary>
/// <param name="Exponent">The biased exponent; 0 for zero and the subnormal numbers.</param>
/// <param name="Mantissa">All 64 bits.</param>
internal readonly record struct LongDouble(int Exponent, ulong Mantissa)
{
    private const int Bias = 16383, InfiniteExponent = 0x7FFF;

    // Below 10^MinMagnitude all is zero, and from 10^MaxMagnitude on all is infinite.
    private const int MinMagnitude = -4951, MaxMagnitude = 4933;

    // The digits that fit 64 bits, and 128 bits.
    private const int WordDigits = 19, WideDigits = 38;

    // No point halfway between two floats has more significant digits.
    private const int DecisiveDigits = 11_600;

    // A generous bound on the estimate's error, in units of its last bit.
    private const ulong Uncertainty = 1 << 10;

    private static readonly WideFloat?[] Powers = new WideFloat[MaxMagnitude - MinMagnitude + WideDigits];

    public static LongDouble Infinity => new(InfiniteExponent, 1UL << 63);

    public static LongDouble FromHex(Numeral numeral)
    {
        var taken = Math.Min(numeral.Length, 32);
        UInt128 bits = 0;
        for (var i = 0; i < taken; i++)
        {
            bits = (bits << 4) | numeral[i];
        }

        return Round(bits | (numeral.HasMoreFrom(taken) ? 1u : 0u), numeral.Exponent + (4L * (numeral.Length - taken)));
    }

    public static LongDouble FromDecimal(Numeral numeral)
    {
        var magnitude = numeral.Exponent + numeral.Length;
        if (numeral.Length == 0 || magnitude <= MinMagnitude)
        {
            return default;
        }

        if (magnitude > MaxMagnitude)
        {
            return Infinity;
        }

        // The leading digits times a 128-bit power of ten settle the rounding, unless they land next to a tie.
        var taken = Math.Min(numeral.Length, WideDigits);
        var digits = Leading(numeral, taken);
        var power = Power((int)magnitude - taken);
        var zeros = (int)UInt128.LeadingZeroCount(digits);
        var estimate = UInt128.BigMul(digits << zeros, power.Bits, out _);
        var spare = (int)UInt128.LeadingZeroCount(estimate);
        estimate <<= spare;
        var scale = power.Scale + 128 - zeros - spare;
        var nearTie = (ulong)estimate - (1UL << 63) + Uncertainty <= 2 * Uncertainty;
        return nearTie || scale + 127 + Bias < 1 ? Exact(numeral, (int)magnitude) : Round(estimate, scale);
    }

    private static UInt128 Leading(Numeral numeral, int count)
    {
        var word = 0UL;
        for (var i = 0; i < Math.Min(count, WordDigits); i++)
        {
            word = (word * 10) + numeral[i];
        }

        UInt128 digits = word;
        for (var i = WordDigits; i < count; i++)
        {
            digits = (digits * 10) + numeral[i];
        }

        return digits;
    }

    private static LongDouble Exact(Numeral numeral, int magnitude)
    {
        var taken = Math.Min(numeral.Length, DecisiveDigits);
        var digits = BigInteger.Zero;
        for (var i = 0; i < taken; i++)
        {
            digits = (digits * 10) + numeral[i];
        }

        var value = Scale(digits, magnitude - taken, out var inexact);
        return Round(value.Bits | (inexact || numeral.HasMoreFrom(taken) ? 1u : 0u), value.Scale);
    }

    // Threads that race here compute the same value.
    private static WideFloat Power(int exponent) => Powers[exponent - MinMagnitude + WideDigits - 1] ??= Scale(1, exponent, out _);

    // The first 128 bits of digits × 10^exponent.
    private static WideFloat Scale(BigInteger digits, int exponent, out bool inexact)
    {
        var power = BigInteger.Pow(10, Math.Abs(exponent));
        var (above, below) = exponent >= 0 ? (digits * power, BigInteger.One) : (digits, power);
        var shift = (int)Math.Max(0, 129 + below.GetBitLength() - above.GetBitLength());
        var quotient = BigInteger.DivRem(above << shift, below, out var remainder);
        var excess = (int)quotient.GetBitLength() - 128;
        inexact = !remainder.IsZero || BigInteger.TrailingZeroCount(quotient) < excess;
        return new WideFloat((UInt128)(quotient >> excess), excess - shift);
    }

    // bits × 2^scale, to the nearest float with ties to even.
    private static LongDouble Round(UInt128 bits, long scale)
    {
        var zeros = (int)UInt128.LeadingZeroCount(bits);
        var exponent = scale - zeros + 127 + Bias;
        if (bits == 0 || exponent < -64)
        {
            return default;
        }

        bits <<= zeros;
        if (exponent < 1)
        {
            var kept = bits >> (int)(1 - exponent);
            bits = kept | (kept << (int)(1 - exponent) == bits ? 0u : 1u);
            exponent = 1;
        }

        var mantissa = (ulong)(bits >> 64);
        if (((ulong)bits | (mantissa & 1)) > 1UL << 63 && ++mantissa == 0)
        {
            (mantissa, exponent) = (1UL << 63, exponent + 1);
        }

        return exponent >= InfiniteExponent ? Infinity : new LongDouble(mantissa >> 63 == 0 ? 0 : (int)exponent, mantissa);
    }

    /// <summary><paramref name="Bits"/> × 2^<paramref name="Scale"/>.</summary>
    private sealed record WideFloat(UInt128 Bits, int Scale);
}
