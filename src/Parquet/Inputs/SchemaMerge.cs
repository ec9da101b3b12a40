using HistoSort.Parquet.Arrow;
using HistoSort.Parquet.Metadata;
using HistoSort.Records.Columns;

namespace HistoSort.Parquet.Inputs;

/// <summary>Finds the schema that holds the rows of two others with every value and its meaning unchanged, or refuses.</summary>
/// <param name="byName">Fields may be reordered, missing, nullable in only one schema, or of a type that can be widened.</param>
internal sealed class SchemaMerge(bool byName)
{
    public Field MergeRoots(Field ours, Field theirs) => !byName && TableSchema.Difference(ours, theirs) is var (our, their)
        ? throw new SortException(
            $"{theirs.File}: its schema differs from that of {ours.File}: it has {their} where that has {our}; "
            + "sort only files of one schema together, or match their columns with --union-by-name")
        : MergeChildren(ours, theirs);

    /// <summary>Whether a key of an Arrow field's metadata is one under which users keep units and the like.</summary>
    public static bool IsUsersKey(string key) => key.Split(':')[0] is not ("ARROW" or "PARQUET");

    private static SortException Disagree(Field ours, Field theirs, string subject, string? our, string? their)
    {
        static string Show(string? value) => value is null ? "not given" : Excerpt.Of(value);
        return new SortException(
            $"{theirs.File}: column '{theirs.Path}' differs from that of {ours.File} in {subject}, which is {Show(their)} here and "
            + $"{Show(our)} there; write the files alike, or sort them separately");
    }

    private static SortException Lossy(Field ours, Field theirs) => new(
        $"{theirs.File}: it has {theirs} where {ours.File} has {ours}, and no type holds both without loss; convert one of the files");

    private static Field Nullable(Field field) => field.Mode == FieldMode.Required
        ? field with { Element = field.Element.With((SchemaField.Repetition, Thrift.Of((int)FieldMode.Optional))) }
        : field;

    private Field Merge(Field ours, Field theirs)
    {
        // A column that only ever held nulls has the type NULL, which says nothing about its values.
        if ((ours.Annotation.Meaning == Meaning.Null) != (theirs.Annotation.Meaning == Meaning.Null))
        {
            return Nullable(ours.Annotation.Meaning == Meaning.Null ? theirs : ours);
        }

        if ((ours.Mode == FieldMode.Repeated) != (theirs.Mode == FieldMode.Repeated) || (ours.Leaf is null) != (theirs.Leaf is null))
        {
            throw Lossy(ours, theirs);
        }

        CheckMeaning(ours, theirs);
        var merged = ours.Leaf is null ? MergeGroups(ours, theirs) : MergeLeaves(ours, theirs);
        if (merged.Id is null && (ours.Id ?? theirs.Id) is { } id)
        {
            merged = merged with { Element = merged.Element.With((SchemaField.Id, Thrift.Of((int)id))) };
        }

        if (merged.Arrow is { } arrow)
        {
            var metadata = new[] { ours.Arrow, theirs.Arrow }.OfType<ArrowField>().SelectMany(field => field.Metadata);
            merged = merged with { Arrow = arrow with { Metadata = metadata.DistinctBy(pair => pair.Key).ToDictionary() } };
        }

        return ours.Mode == theirs.Mode ? merged : Nullable(merged);
    }

    private void CheckMeaning(Field ours, Field theirs)
    {
        if (ours.Id != theirs.Id && !(byName && (ours.Id is null || theirs.Id is null)))
        {
            throw Disagree(ours, theirs, "the field id", ours.Id is { } our ? $"{our}" : null, theirs.Id is { } their ? $"{their}" : null);
        }

        foreach (var trait in ours.Traits.Keys.Union(theirs.Traits.Keys))
        {
            if ((ours.Traits.GetValueOrDefault(trait), theirs.Traits.GetValueOrDefault(trait)) is var (our, their) && our != their)
            {
                throw Disagree(ours, theirs, trait, our, their);
            }
        }

        if (ours.Arrow is not { } ourArrow || theirs.Arrow is not { } theirArrow)
        {
            return;
        }

        if (!byName && ourArrow.Type.Temporal != theirArrow.Type.Temporal)
        {
            throw Disagree(ours, theirs, "the Arrow type", ourArrow.Type.Temporal, theirArrow.Type.Temporal);
        }

        // Arrow's own keys were compared above.
        foreach (var (key, our) in ourArrow.Metadata.Where(pair => IsUsersKey(pair.Key)))
        {
            if (theirArrow.Metadata.TryGetValue(key, out var their) && our != their)
            {
                var subject = $"the Arrow metadata {Excerpt.Of(FileMetadata.ToText(key))}";
                throw Disagree(ours, theirs, subject, FileMetadata.ToText(our), FileMetadata.ToText(their));
            }
        }
    }

    private static Field MergeLeaves(Field ours, Field theirs)
    {
        if (ours.TypeName == theirs.TypeName)
        {
            return ours with { Arrow = ours.Arrow ?? theirs.Arrow };
        }

        // An extension type is defined on one type of storage.
        var wide = (ours.Traits.ContainsKey(InputTable.ExtensionTrait) ? null : Widening.Common(ours, theirs)) ?? throw Lossy(ours, theirs);
        return wide.Arrow is null && (ours.Arrow ?? theirs.Arrow) is { } narrow
            ? wide with { Arrow = narrow with { Type = ArrowType.Of(wide.Leaf!), Dictionary = null } }
            : wide;
    }

    private Field MergeGroups(Field ours, Field theirs)
    {
        // The fields of a struct are independent. Those of any other group make up one value.
        var fits = ours.Annotation.Meaning switch
        {
            _ when ours.Annotation != theirs.Annotation || (ours.Children.Count == 0) != (theirs.Children.Count == 0) => false,
            _ when ours.Traits.ContainsKey(InputTable.ExtensionTrait) => TableSchema.Difference(ours, theirs) is null,
            Meaning.None => true,
            Meaning.List or Meaning.Map => ours.Children.Zip(theirs.Children).All(pair => pair.First.Route == pair.Second.Route),
            _ => TableSchema.Difference(ours, theirs) is null,
        };
        return fits ? MergeChildren(ours, theirs) with { Arrow = ours.Arrow ?? theirs.Arrow } : throw Lossy(ours, theirs);
    }

    private Field MergeChildren(Field ours, Field theirs)
    {
        var unmatched = theirs.Children.ToDictionary(child => child.Route);
        List<Field> children =
            [.. ours.Children.Select(child => unmatched.Remove(child.Route, out var match) ? Merge(child, match) : Nullable(child))];
        foreach (var added in theirs.Children.Where(child => unmatched.ContainsKey(child.Route)))
        {
            // One id under two names is a renamed column, which matching by name would split in two.
            children.Add(added.Id is { } id && ours.Children.FirstOrDefault(child => child.Id == id) is { } renamed
                ? throw Disagree(renamed, added, $"the name of field id {id}", renamed.Name, added.Name)
                : Nullable(added));
        }

        var element = children.Count == ours.Children.Count
            ? ours.Element
            : ours.Element.With((SchemaField.Children, Thrift.Of(children.Count)));
        return ours with { Element = element, Children = children };
    }
}
