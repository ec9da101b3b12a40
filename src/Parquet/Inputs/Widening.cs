using System.Buffers.Binary;
using System.Numerics;
using HistoSort.Parquet.Keys;
using HistoSort.Parquet.Metadata;
using ParquetSharp;

namespace HistoSort.Parquet.Inputs;

/// <summary>Converts the values of one type of number or time to a type that holds each of them exactly.</summary>
internal sealed class Widening(Leaf from, Leaf to)
{
    /// <summary>The most bytes of a converted value whose width varies.</summary>
    public const int VariableBytes = 16;

    // What an Int128 holds.
    private const int MaxDigits = 38;

    private readonly ValueOrder _from = ValueOrders.Of(from), _to = ValueOrders.Of(to);
    private readonly Int128 _factor = (Int128)BigInteger.Pow(10, to.Annotation.Scale - from.Annotation.Scale);

    /// <summary>Whether every value of one type is also a value of another. Only a time may be out of a finer unit's range.</summary>
    public static bool Holds(Leaf wide, Leaf narrow) => (wide.Annotation, narrow.Annotation) switch
    {
        ({ Meaning: Meaning.Time or Meaning.Timestamp } fine, var coarse) =>
            fine.Meaning == coarse.Meaning && fine.Utc == coarse.Utc && fine.Scale >= coarse.Scale,
        ({ Meaning: Meaning.Decimal, Precision: <= MaxDigits } number, var other) =>
            Digits(narrow) <= Digits(wide) && other.Scale >= 0 && number.Scale >= other.Scale && number.Scale <= MaxDigits,
        _ when IsInteger(wide) => IsInteger(narrow) && Bits(wide) >= Bits(narrow) && (IsSigned(wide) || !IsSigned(narrow)),
        _ when wide.Type is PhysicalType.Float or PhysicalType.Double && wide.Annotation == Annotation.None => IsInteger(narrow)
            ? Bits(narrow) <= (wide.Type == PhysicalType.Float ? 24 : 53)
            : ValueOrders.Of(narrow) == ValueOrder.Float && narrow.Annotation.Meaning != Meaning.Unknown && narrow.Width <= wide.Width,
        _ => false,
    };

    /// <summary>The field of the narrowest type that holds both, or null if there is none.</summary>
    public static Field? Common(Field ours, Field theirs)
    {
        var (a, b) = (ours.Leaf!, theirs.Leaf!);

        // The numbers of parquet.thrift's Type and ConvertedType.
        List<Field> candidates = [ours, theirs];
        if (IsInteger(a) && IsInteger(b))
        {
            candidates.AddRange(Retyped(ours, 1, (SchemaField.Converted, Thrift.Of(16))), Retyped(ours, 1), Retyped(ours, 2));
        }
        else if (Math.Max(a.Annotation.Scale, b.Annotation.Scale) is var scale && Digits(a) is { } our && Digits(b) is { } their)
        {
            var precision = Math.Max(our, their) + scale;
            candidates.Add(Retyped(
                ours,
                precision <= 18 ? 2 : 7,
                (SchemaField.Length, precision <= 18 ? default : Thrift.Of(VariableBytes)),
                (SchemaField.Converted, Thrift.Of(5)),
                (SchemaField.Scale, Thrift.Of(scale)),
                (SchemaField.Precision, Thrift.Of(precision))));
        }
        else
        {
            candidates.AddRange(Retyped(ours, 4), Retyped(ours, 5));
        }

        return candidates.Find(candidate => Holds(candidate.Leaf!, a) && Holds(candidate.Leaf!, b));
    }

    /// <summary>Converts a value.</summary>
    /// <param name="value">The physical value.</param>
    /// <param name="wide">As long as a value of the wide type, or <see cref="VariableBytes"/>.</param>
    /// <returns>False if it is out of the wide type's range.</returns>
    public bool TryConvert(ReadOnlySpan<byte> value, Span<byte> wide)
    {
        if (_to == ValueOrder.Float)
        {
            var real = _from == ValueOrder.Float ? Values.Float(value) : (double)Exact(value)!;
            return wide.Length == sizeof(double)
                ? BinaryPrimitives.TryWriteDoubleLittleEndian(wide, real)
                : BinaryPrimitives.TryWriteSingleLittleEndian(wide, (float)real);
        }

        if (Exact(value) is not { } number || (_factor > 1 && Int128.Abs(number) > Int128.MaxValue / _factor))
        {
            return false;
        }

        number *= _factor;
        var beyond = number >> Math.Min(127, (8 * wide.Length) - (_to == ValueOrder.Unsigned ? 0 : 1));
        for (var i = 0; i < wide.Length; i++, number >>= 8)
        {
            wide[_to == ValueOrder.WideDecimal ? ^(i + 1) : i] = (byte)number;
        }

        return beyond == 0 || beyond == -1;
    }

    private static bool IsInteger(Leaf leaf) =>
        leaf is { Type: PhysicalType.Int32 or PhysicalType.Int64, Annotation.Meaning: Meaning.None or Meaning.Unsigned };

    private static bool IsSigned(Leaf leaf) => leaf.Annotation.Meaning != Meaning.Unsigned;

    // Without the sign.
    private static int Bits(Leaf leaf) => leaf.IntegerBits - (IsSigned(leaf) ? 1 : 0);

    // Before the point; null for what is neither an integer nor a decimal.
    private static int? Digits(Leaf leaf) => leaf.Annotation is { Meaning: Meaning.Decimal } number ? number.Precision - number.Scale
        : IsInteger(leaf) ? (int)Math.Ceiling(Bits(leaf) * Math.Log10(2))
        : null;

    private static Field Retyped(Field field, int type, params (int Id, Thrift Value)[] details)
    {
        var kept = field.Element.Fields.Where(member => member.Id is SchemaField.Repetition or SchemaField.Name or SchemaField.Id);
        var element = Thrift.Struct([(SchemaField.Type, Thrift.Of(type)), .. details, .. kept]);
        var leaf = TableSchema.LeafOf(element, field.Path, field.Leaf!.MaxDefinition, field.Leaf.MaxRepetition);
        return field with { Element = element, Annotation = leaf.Annotation, Leaf = leaf, Arrow = null };
    }

    private Int128? Exact(ReadOnlySpan<byte> value) => _from switch
    {
        ValueOrder.Signed => Values.Signed(value),
        ValueOrder.Unsigned => Values.Unsigned(value),
        _ => new BigInteger(value, isBigEndian: true) is var number && number.GetBitLength() < 128 ? (Int128)number : null,
    };
}
