using HistoSort.Parquet.Metadata;
using ParquetSharp;

namespace HistoSort.Parquet.Keys;

/// <summary>How a leaf's physical values compare.</summary>
internal enum ValueOrder { Bytes, Signed, Unsigned, Float, WideDecimal, Int96, Interval }

internal static class ValueOrders
{
    public static ValueOrder Of(Leaf leaf) => (leaf.Type, leaf.Annotation.Meaning) switch
    {
        (PhysicalType.Boolean, _) or (PhysicalType.Int32 or PhysicalType.Int64, Meaning.Unsigned) => ValueOrder.Unsigned,
        (PhysicalType.Int32 or PhysicalType.Int64, _) => ValueOrder.Signed,
        (PhysicalType.Int96, _) => ValueOrder.Int96,
        (PhysicalType.Float or PhysicalType.Double, _) => ValueOrder.Float,
        (_, Meaning.Float16) when leaf.Width == 2 => ValueOrder.Float,
        (_, Meaning.Interval) when leaf.Width == 12 => ValueOrder.Interval,
        (_, Meaning.Decimal) => ValueOrder.WideDecimal,
        _ => ValueOrder.Bytes,
    };
}
