using System.Runtime.CompilerServices;
using static System.Buffers.Binary.BinaryPrimitives;

namespace HistoSort.Parquet.Conventions;

/// <summary>The types and the bounding box of geometries in ISO well-known binary.</summary>
internal sealed class GeometrySummary
{
    private const int Point = 1, LineString = 2, Polygon = 3, MaxDepth = 32;

    private static readonly string[] s_kinds =
        ["", "Point", "LineString", "Polygon", "MultiPoint", "MultiLineString", "MultiPolygon", "GeometryCollection"];

    private static readonly string[] s_dimensions = ["", " Z", " M", " ZM"];

    private readonly double[] _low = [double.PositiveInfinity, double.PositiveInfinity, double.PositiveInfinity];
    private readonly double[] _high = [double.NegativeInfinity, double.NegativeInfinity, double.NegativeInfinity];

    // A type's code is its kind, plus 1000 with Z, 2000 with M and 3000 with both.
    private readonly HashSet<uint> _codes = [];

    /// <summary>False once a value could not be read.</summary>
    public bool IsKnown { get; private set; } = true;

    public IEnumerable<string> Types => _codes.Order().Select(code => s_kinds[code % 1000] + s_dimensions[code / 1000]);

    /// <summary>The lower corner and then the upper one, in 2 or 3 axes; null if there is no finite box.</summary>
    public double[]? Box(int axes) =>
        (double[])[.. _low[..axes], .. _high[..axes]] is var box && box.All(double.IsFinite) ? box : axes > 2 ? Box(2) : null;

    public void Add(ReadOnlySpan<byte> geometry) => IsKnown = IsKnown && Read(ref geometry, 0);

    public void Add(GeometrySummary other)
    {
        IsKnown &= other.IsKnown;
        _codes.UnionWith(other._codes);
        for (var axis = 0; axis < _low.Length; axis++)
        {
            (_low[axis], _high[axis]) = (Math.Min(_low[axis], other._low[axis]), Math.Max(_high[axis], other._high[axis]));
        }
    }

    private static bool TryTake(ref ReadOnlySpan<byte> bytes, bool little, out uint number)
    {
        var found = little ? TryReadUInt32LittleEndian(bytes, out number) : TryReadUInt32BigEndian(bytes, out number);
        bytes = found ? bytes[sizeof(uint)..] : default;
        return found;
    }

    private bool Read(ref ReadOnlySpan<byte> bytes, int depth)
    {
        if (bytes is not [0 or 1, ..] || depth > MaxDepth)
        {
            return false;
        }

        var little = bytes[0] == 1;
        bytes = bytes[1..];
        var count = 1u;
        if (!TryTake(ref bytes, little, out var code) || code >= 4000 || code % 1000 is 0 or > 7
            || (code % 1000 > LineString && !TryTake(ref bytes, little, out count)))
        {
            return false;
        }

        if (depth == 0)
        {
            _codes.Add(code);
        }

        var sound = true;
        for (; sound && count > 0; count--)
        {
            sound = (code % 1000) switch
            {
                Point => ReadPoints(ref bytes, little, code, 1),
                LineString or Polygon => TryTake(ref bytes, little, out var points) && ReadPoints(ref bytes, little, code, points),
                _ => Read(ref bytes, depth + 1),
            };
        }

        return sound;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool ReadPoints(ref ReadOnlySpan<byte> bytes, bool little, uint code, uint count)
    {
        var (axes, size) = (code / 1000) switch { 0 => (2, 16), 1 => (3, 24), 2 => (2, 24), _ => (3, 32) };
        for (; count > 0 && bytes.Length >= size; count--, bytes = bytes[size..])
        {
            for (var axis = 0; axis < axes; axis++)
            {
                // An empty point has NaN for its coordinates, which these pass over.
                var rest = bytes[(axis * sizeof(double))..];
                var value = little ? ReadDoubleLittleEndian(rest) : ReadDoubleBigEndian(rest);
                (_low[axis], _high[axis]) = (double.MinNumber(_low[axis], value), double.MaxNumber(_high[axis], value));
            }
        }

        return count == 0;
    }
}
