using System.Runtime.CompilerServices;
using HistoSort.Records.Locales;

namespace HistoSort.Records.Lines;

/// <summary>
/// Compares two lines in a locale without making their whole keys, as a check of their order needs only the first difference.
/// Lines must be padded as <see cref="LineScan"/> asks. It is for one thread.
/// </summary>
internal sealed class LineComparer(LineKeyEncoder[] keys, Collation collation, bool comparesLine, bool isReversed)
{
    private byte[] _first = [];
    private byte[] _second = [];

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public int Compare(ReadOnlySpan<byte> first, ReadOnlySpan<byte> second)
    {
        foreach (var key in keys)
        {
            if (Compare(key, key.Find(first), key.Find(second)) is not 0 and var order)
            {
                return order;
            }
        }

        return !comparesLine ? 0 : isReversed ? collation.Compare(second, first) : collation.Compare(first, second);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int Compare(LineKeyEncoder key, ReadOnlySpan<byte> first, ReadOnlySpan<byte> second)
    {
        if (first.SequenceEqual(second))
        {
            return 0;
        }

        if (LineKeyEncoder.Room(Math.Max(first.Length, second.Length)) is var room && room > _first.Length)
        {
            (_first, _second) = (new byte[2 * room], new byte[2 * room]);
        }

        if (!key.IsCollated)
        {
            return _first.AsSpan(0, key.Encode(first, _first)).SequenceCompareTo(_second.AsSpan(0, key.Encode(second, _second)));
        }

        var order = collation.Compare(key.Filtered(first, _first), key.Filtered(second, _second));
        return key.IsReversed ? -order : order;
    }
}
