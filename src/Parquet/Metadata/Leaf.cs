using ParquetSharp;

namespace HistoSort.Parquet.Metadata;

/// <summary>A column as it is stored: a leaf of the schema.</summary>
/// <param name="Path">The names from the root, joined by dots.</param>
/// <param name="Type">Its physical type.</param>
/// <param name="Width">The bytes of a value, or <see cref="Variable"/>.</param>
/// <param name="MaxDefinition">The definition level of a value that is present.</param>
/// <param name="MaxRepetition">The lists and maps around it.</param>
/// <param name="Annotation">Its logical type.</param>
/// <param name="TypeName">Both types, for people.</param>
internal sealed record Leaf(
    string Path, PhysicalType Type, int Width, int MaxDefinition, int MaxRepetition, Annotation Annotation, string TypeName)
{
    public const int Variable = -1;

    /// <summary>The width of an integer's type, which may be less than that of its storage.</summary>
    public int IntegerBits => Annotation.Precision > 0 ? Annotation.Precision : 8 * Width;
}
