using System.Globalization;

namespace HistoSort.Diagnostics;

/// <summary>Amounts as the page spells them.</summary>
internal static class HtmlUnits
{
    private static readonly string[] ByteUnits = ["B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"];

    public static string Count(long count, string noun) =>
        string.Create(CultureInfo.InvariantCulture, $"{count:N0} {noun}{(count == 1 ? "" : "s")}");

    public static string Bytes(long bytes)
    {
        var unit = (int)long.Log2(bytes) / 10;
        return string.Create(CultureInfo.InvariantCulture, $"{bytes / Math.Pow(1024, unit):0.#} {ByteUnits[unit]}");
    }

    public static string Time(TimeSpan time) => time.TotalSeconds < 1
        ? string.Create(CultureInfo.InvariantCulture, $"{time.TotalMilliseconds:0.#} ms")
        : string.Create(CultureInfo.InvariantCulture, $"{time.TotalSeconds:#,0.##} s");

    /// <summary>Cuts text that is too long to show.</summary>
    public static string Shorten(string? text, int length) => text is null || text.Length <= length
        ? text ?? ""
        : text[..(char.IsHighSurrogate(text[length - 1]) ? length - 1 : length)] + "…";
}
