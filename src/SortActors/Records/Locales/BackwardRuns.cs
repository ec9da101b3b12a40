using System.Runtime.CompilerServices;

namespace HistoSort.Records.Locales;

/// <summary>
/// Some levels read a run of elements from its end: accents in French, and digits and punctuation in most locales. The GNU C
/// library's <c>strcoll</c> slips here in two ways, which decide the order of texts such as "1-2a" and "12A". It leaves out the
/// last element but one of a run that does not end the text. And it finds all but the last by counting from where it last saw
/// a weight, not from the run's start.
/// </summary>
internal static class BackwardRuns
{
    /// <summary>Puts elements in the order in which a level reads them.</summary>
    /// <param name="elements">A text's elements.</param>
    /// <param name="codes">Their codes at that level.</param>
    /// <param name="skips">Whether to slip as <c>strcoll</c> does.</param>
    /// <param name="ordered">Room for the result.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static Span<int> Reverse(ReadOnlySpan<int> elements, ReadOnlySpan<ElementCode> codes, bool skips, Span<int> ordered)
    {
        int count = 0, afterWeight = 0;
        for (var at = 0; at < elements.Length;)
        {
            var code = codes[elements[at]];
            if (!code.IsBackward)
            {
                ordered[count++] = elements[at++];
                afterWeight = code.Length > 0 ? at : afterWeight;
                continue;
            }

            var start = at;
            while (++at < elements.Length && codes[elements[at]].IsBackward)
            {
            }

            ordered[count++] = elements[at - 1];
            var from = skips ? afterWeight : start;
            for (var left = at - start - (skips && at < elements.Length ? 2 : 1); left > 0; left--)
            {
                ordered[count++] = elements[from + left - 1];
            }

            if (at < elements.Length)
            {
                ordered[count++] = elements[at++];
            }

            afterWeight = at;
        }

        return ordered[..count];
    }
}
