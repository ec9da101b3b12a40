using System.Numerics;
using HistoSort.Records.Keys;

namespace HistoSort.Records.Locales;

/// <summary>
/// Shortens one level's weights and keeps their order. A weight of printable ASCII becomes one even byte. Any other becomes
/// the odd byte between its neighbours among those, followed by the weight itself. No code starts with 0 or 255.
/// </summary>
internal sealed class WeightCoder
{
    private const int MostShortCodes = 126;

    private readonly List<byte[]> _common = [];
    private readonly bool _isPositional;

    /// <param name="common">The weights of the elements that deserve short codes.</param>
    /// <param name="isPositional">Such a level compares element by element, so all the weights of one element count as one.</param>
    public WeightCoder(IEnumerable<byte[]> common, bool isPositional)
    {
        _isPositional = isPositional;
        foreach (var weights in common)
        {
            for (ReadOnlySpan<byte> rest = weights; !rest.IsEmpty && _common.Count < MostShortCodes;)
            {
                var weight = Take(ref rest);
                if (Find(weight) is < 0 and var missing)
                {
                    _common.Insert(~missing, weight.ToArray());
                }
            }
        }
    }

    public byte[] Encode(ReadOnlySpan<byte> weights)
    {
        var code = new byte[4 * weights.Length];
        var written = 0;
        while (!weights.IsEmpty)
        {
            var weight = Take(ref weights);
            var place = Find(weight);
            code[written++] = (byte)(place >= 0 ? (2 * place) + 2 : (2 * ~place) + 1);
            if (place < 0 && _isPositional)
            {
                written += KeyEncoding.Text(weight, code.AsSpan(written));
            }
            else if (place < 0)
            {
                weight.CopyTo(code.AsSpan(written));
                written += weight.Length;
            }
        }

        return code[..written];
    }

    // A weight is a number spelled as UTF-8 spells a code point.
    private ReadOnlySpan<byte> Take(scoped ref ReadOnlySpan<byte> weights)
    {
        var length = _isPositional ? weights.Length : Math.Max(1, BitOperations.LeadingZeroCount(~((uint)weights[0] << 24)));
        var weight = weights[..length];
        weights = weights[length..];
        return weight;
    }

    private int Find(ReadOnlySpan<byte> weight)
    {
        var (low, high) = (0, _common.Count);
        while (low < high)
        {
            var middle = (low + high) / 2;
            var order = weight.SequenceCompareTo(_common[middle]);
            if (order == 0)
            {
                return middle;
            }

            (low, high) = order < 0 ? (low, middle) : (middle + 1, high);
        }

        return ~low;
    }
}
