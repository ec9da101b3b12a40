using System.Text;

namespace HistoSort.Records.Columns;

/// <summary>A user's text inside a message: quoted, short, and on one line.</summary>
internal static class Excerpt
{
    private const int MaxLength = 60;

    public static string Of(ReadOnlySpan<byte> utf8) => Of(Encoding.UTF8.GetString(utf8[..Math.Min(utf8.Length, 4 * (MaxLength + 1))]));

    public static string Of(string text)
    {
        var shown = new StringBuilder("'");
        foreach (var rune in text.EnumerateRunes())
        {
            if (shown.Length > MaxLength)
            {
                shown.Append("...");
                break;
            }

            shown.Append(rune.Value switch
            {
                '\t' => "\\t",
                '\n' => "\\n",
                '\r' => "\\r",
                _ => Rune.IsControl(rune) ? $"\\x{rune.Value:x2}" : rune.ToString(),
            });
        }

        return shown.Append('\'').ToString();
    }
}
