using System.Collections.Immutable;
using HistoSort.Parquet.Arrow;

namespace HistoSort.Parquet.Metadata;

/// <summary>parquet.thrift's FieldRepetitionType.</summary>
internal enum FieldMode { Required, Optional, Repeated }

/// <summary>A node of a schema: a leaf or a group.</summary>
/// <param name="Element">Its entry in the footer.</param>
/// <param name="Path">The names from the root, joined by dots.</param>
/// <param name="Route">
/// Identifies it across files. Unlike the path it is unique, and the same whatever a writer calls the levels of a list or map.
/// </param>
/// <param name="Annotation">Its logical type.</param>
internal sealed record Field(Thrift Element, string Path, string Route, Annotation Annotation)
{
    public IReadOnlyList<Field> Children { get; init; } = [];

    /// <summary>Null for a group.</summary>
    public Leaf? Leaf { get; init; }

    /// <summary>Whether it is the repeated group that only stands between a list and its element.</summary>
    public bool IsListWrapper { get; init; }

    /// <summary>The input that it comes from, for messages.</summary>
    public string File { get; init; } = "";

    /// <summary>Its counterpart in the file's Arrow schema.</summary>
    public ArrowField? Arrow { get; init; }

    /// <summary>What key-value metadata adds to the meaning of its values, such as a time zone. Inputs must agree on all of it.</summary>
    public ImmutableSortedDictionary<string, string> Traits { get; init; } = ImmutableSortedDictionary<string, string>.Empty;

    public string Name => Element[SchemaField.Name].Text;

    public FieldMode Mode => (FieldMode)Element[SchemaField.Repetition].Number;

    /// <summary>The field id. Some writers give -1 for none.</summary>
    public long? Id => Element[SchemaField.Id] is { Exists: true, Number: >= 0 and var id } ? id : null;

    public string TypeName => Leaf?.TypeName ?? $"group of {Children.Count} {Annotation.Name}".TrimEnd();

    /// <summary>This field and all below it, in the order of the footer.</summary>
    public IEnumerable<Field> Tree => Children.SelectMany(child => child.Tree).Prepend(this);

    public IEnumerable<Field> Leaves => Tree.Where(node => node.Leaf is not null);

    /// <summary>The same tree with a change made to every field.</summary>
    public Field Map(Func<Field, Field> change) => change(this with { Children = [.. Children.Select(child => child.Map(change))] });

    public override string ToString() => $"'{Path}' as {Mode.ToString().ToLowerInvariant()} {TypeName}";
}
