namespace HistoSort.Records.Columns;

/// <summary>Reads numbers that carry a currency's code or abbreviation, such as <c>USD 9.50</c> and <c>9,50 zł</c>.</summary>
internal static class AmountText
{
    private const int MaxBytes = 128;

    // The codes of ISO 4217 and of the best-known coins, then abbreviations and the signs that NumberText does not know.
    private static ReadOnlySpan<byte> Currencies =>
        " USD EUR GBP JPY CHF CNY AED AFN ALL AMD ANG AOA ARS AUD AWG AZN BAM BBD BDT BGN BHD BIF BMD BND BOB BRL BSD BTN BWP BYN"u8
        + " BZD CAD CDF CLP CNH COP CRC CUP CVE CZK DJF DKK DOP DZD EGP ERN ETB FJD FKP GEL GHS GIP GMD GNF GTQ GYD HKD HNL HRK HTG"u8
        + " HUF IDR ILS INR IQD IRR ISK JMD JOD KES KGS KHR KMF KPW KRW KWD KYD KZT LAK LBP LKR LRD LSL LYD MAD MDL MGA MKD MMK MNT"u8
        + " MOP MRU MUR MVR MWK MXN MYR MZN NAD NGN NIO NOK NPR NZD OMR PAB PEN PGK PHP PKR PLN PYG QAR RON RSD RUB RWF SAR SBD SCR"u8
        + " SDG SEK SGD SHP SLE SOS SRD SSP STN SYP SZL THB TJS TMT TND TOP TRY TTD TWD TZS UAH UGX UYU UZS VES VND VUV WST XAF XCD"u8
        + " XCG XOF XPF YER ZAR ZMW ZWG RMB BTC ETH usd eur gbp jpy chf"u8
        + " US$ $US A$ AU$ C$ CA$ HK$ MX$ NT$ NZ$ R$ S$ CN¥ JP¥ kr kr. zł Kč Ft lei Fr. Rs Rs. Rp ₩ ₽ ₺ ₪ ₫ ₴ ₦ ₱ ฿ ₿ 円 元 "u8;

    /// <summary>As <see cref="NumberText.Encode"/>, and also for the amounts that it does not read.</summary>
    public static int Encode(ReadOnlySpan<byte> text, byte mark, in ColumnKey column, Span<byte> key)
    {
        // The dash in 80.- and 80,- stands for no cents, and is no minus.
        if (text.Length <= MaxBytes && text.LastIndexOfAnyInRange((byte)'0', (byte)'9') + 1 is > 0 and var end
            && text[end..] is [(byte)'.' or (byte)',', (byte)'-', .. var rest])
        {
            return text[end] == mark ? Encode([.. text[..end], .. rest], mark, column, key) : 0;
        }

        return NumberText.Encode(text, mark, column, key) is > 0 and var plain ? plain : WithCurrency(text, mark, column, key);
    }

    /// <summary>The part of the text, before or after its digits, that names a currency; empty if none does.</summary>
    public static ReadOnlySpan<byte> CurrencyOf(ReadOnlySpan<byte> text)
    {
        var first = text.IndexOfAnyInRange((byte)'0', (byte)'9');
        if (first < 0 || text.Length > MaxBytes)
        {
            return default;
        }

        // A hyphen that joins letters to digits makes an identifier, such as CAD-001, and not a negative amount.
        var before = Blanks.TrimStart(Blanks.TrimStart(text[..first]).TrimStart("-+("u8));
        before = before[..(Blanks.IndexOf(before) is >= 0 and var blank ? blank : before.Length)];
        var after = Blanks.Trim(Blanks.Trim(text[(text.LastIndexOfAnyInRange((byte)'0', (byte)'9') + 1)..]).Trim("()"u8));
        after = after.StartsWith("- "u8) ? after[2..] : after;
        return IsCurrency(before) ? before : IsCurrency(after) ? after : default;
    }

    private static int WithCurrency(ReadOnlySpan<byte> text, byte mark, in ColumnKey column, Span<byte> key)
    {
        var currency = CurrencyOf(text);
        if (currency.IsEmpty)
        {
            return 0;
        }

        Span<byte> number = stackalloc byte[MaxBytes];
        text.Overlaps(currency, out var at);
        text[..at].CopyTo(number);
        text[(at + currency.Length)..].CopyTo(number[at..]);
        return NumberText.Encode(number[..(text.Length - currency.Length)], mark, column, key);
    }

    private static bool IsCurrency(ReadOnlySpan<byte> word) =>
        word.Length is >= 2 and <= 4 && !word.Contains((byte)' ') && Currencies.IndexOf([(byte)' ', .. word, (byte)' ']) >= 0;
}
