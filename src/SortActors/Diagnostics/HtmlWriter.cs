using System.Globalization;
using System.Net;
using System.Text;

namespace HistoSort.Diagnostics;

/// <summary>Writes markup in which only the literal text is markup: whatever fills a hole is escaped.</summary>
internal sealed class HtmlWriter(TextWriter writer)
{
    /// <summary>The width of every chart, in its own units.</summary>
    public const double Width = 1000;

    /// <summary>Where a chart's plot starts, after the labels on its left.</summary>
    public const double Left = 130;

    /// <summary>Writes one line, which may be given in several fragments.</summary>
    public void Write(params FormattableString[] fragments)
    {
        foreach (var markup in fragments)
        {
            var holes = Array.ConvertAll(
                markup.GetArguments(), hole => hole is IFormattable ? hole : WebUtility.HtmlEncode(Visible(hole?.ToString() ?? "")));
            writer.Write(string.Format(CultureInfo.InvariantCulture, markup.Format, holes));
        }

        writer.Write('\n');
    }

    public void BeginChart(double height, string description) =>
        Write($"<svg viewBox=\"0 0 {Width} {height:0.#}\" role=\"img\" aria-label=\"{description}\">");

    public void EndChart() => Write($"</svg>");

    public void Box(string style, double x, double y, double width, double height, FormattableString tip) =>
        Write(
            $"<rect class=\"{style}\" x=\"{x:0.##}\" y=\"{y:0.##}\" width=\"{width:0.##}\" ",
            $"height=\"{height:0.##}\"><title>{FormattableString.Invariant(tip)}</title></rect>");

    public void Line(string style, double x1, double y1, double x2, double y2) =>
        Write($"<line class=\"{style}\" x1=\"{x1:0.##}\" y1=\"{y1:0.##}\" x2=\"{x2:0.##}\" y2=\"{y2:0.##}\"/>");

    /// <summary>Text that is centred on <paramref name="y"/>, and has its start, middle or end at <paramref name="x"/>.</summary>
    public void Label(string anchor, double x, double y, FormattableString text) =>
        Write($"<text text-anchor=\"{anchor}\" x=\"{x:0.##}\" y=\"{y + 4:0.##}\">{FormattableString.Invariant(text)}</text>");

    /// <summary>Spells out characters that would not show, or would reorder the text around them.</summary>
    private static string Visible(string text)
    {
        var visible = new StringBuilder(text.Length);
        foreach (var rune in text.EnumerateRunes())
        {
            var hidden = Rune.GetUnicodeCategory(rune) is UnicodeCategory.Control or UnicodeCategory.Format
                or UnicodeCategory.LineSeparator or UnicodeCategory.ParagraphSeparator;
            visible.Append(rune.Value switch
            {
                '\t' => "\\t",
                '\n' => "\\n",
                '\r' => "\\r",
                _ => hidden ? $"\\u{rune.Value:X4}" : rune.ToString(),
            });
        }

        return visible.ToString();
    }
}
