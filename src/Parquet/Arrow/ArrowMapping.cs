using HistoSort.Parquet.Metadata;

namespace HistoSort.Parquet.Arrow;

/// <summary>Pairs Parquet's fields with Arrow's. The trees are alike, but for the repeated group inside each of Parquet's lists.</summary>
internal static class ArrowMapping
{
    /// <summary>The field and all below it, each with its Arrow field where the two have one shape.</summary>
    public static Field Attach(Field field, ArrowField arrow) => field switch
    {
        { Children: [{ IsListWrapper: true } wrapper] } => arrow.Children.Count == 1
            ? field with { Arrow = arrow, Children = [wrapper with { Children = [Attach(wrapper.Children[0], arrow.Children[0])] }] }
            : field,
        _ when field.Children.Count != arrow.Children.Count => field,
        _ => field with { Arrow = arrow, Children = [.. field.Children.Zip(arrow.Children, Attach)] },
    };

    /// <summary>The Arrow fields of a schema. A field that has none of its own gets the one that readers would infer.</summary>
    public static List<ArrowField> Fields(Field root)
    {
        // Fields from several files may have one dictionary id.
        var dictionaries = 0;
        return [.. root.Children.Select(Member)];

        // A repeated field outside any list or map is a list of itself.
        ArrowField Member(Field field) => field.Mode == FieldMode.Repeated
            ? new ArrowField(FileMetadata.ToBytes(field.Name), false, ArrowType.Of(ArrowKind.List)) { Children = [Value(field)] }
            : Value(field);

        ArrowField Value(Field field)
        {
            var (type, children) = field switch
            {
                { Leaf: { } leaf } => (ArrowType.Of(leaf), []),
                { Children: [{ IsListWrapper: true } wrapper] } => (ArrowType.Of(ArrowKind.List), [Member(wrapper.Children[0])]),
                { Annotation.Meaning: Meaning.List, Children: [var item] } => (ArrowType.Of(ArrowKind.List), [Value(item)]),
                { Annotation.Meaning: Meaning.Map, Children: [var entry] } => (ArrowType.Of(ArrowKind.Map, 0), [Value(entry)]),
                _ => (ArrowType.Of(ArrowKind.Struct), field.Children.Select(Member).ToList()),
            };
            var arrow = field.Arrow ?? new ArrowField(FileMetadata.ToBytes(field.Name), false, type);
            return arrow with
            {
                Nullable = field.Mode == FieldMode.Optional,
                Children = children,
                Dictionary = arrow.Dictionary is { } dictionary ? dictionary with { Id = dictionaries++ } : null,
            };
        }
    }
}
