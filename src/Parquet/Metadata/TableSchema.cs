using ParquetSharp;

namespace HistoSort.Parquet.Metadata;

/// <summary>A file's schema, as a tree and as a list of its leaves.</summary>
internal sealed class TableSchema
{
    /// <summary>The stated limit on nesting. A level fits a byte of a row record.</summary>
    public const int MaxDepth = 99;

    private readonly List<Leaf> _leaves = [];
    private readonly List<Thrift> _forLibrary = [];
    private readonly Thrift _list;

    public TableSchema(Thrift list)
    {
        _list = list;
        var elements = new Queue<Thrift>(list.Items);
        _forLibrary.Add(Next(elements));
        Root = WithChildren(elements, new Field(_forLibrary[0], "", "", Annotation.None), 0, 0, 1);
        if (elements.Count > 0 || _leaves.Count == 0)
        {
            throw new InvalidDataException(_leaves.Count == 0 ? "it has no columns" : "its schema is not one tree");
        }
    }

    public Field Root { get; }

    public IReadOnlyList<Leaf> Leaves => _leaves;

    /// <summary>The schema without the logical types that the library does not know, and so would fail on.</summary>
    public Thrift ForLibrary => Thrift.List(_forLibrary);

    /// <summary>The leaf that an element describes, below groups that have these levels.</summary>
    public static Leaf LeafOf(Thrift element, string path, int definition, int repetition)
    {
        var (type, width, name) = Physical(element);
        var annotation = Annotation.Of(element);
        return new Leaf(path, type, width, definition, repetition, annotation, $"{name} {annotation.Name}".TrimEnd());
    }

    /// <summary>The first field in which two trees differ, as each has it, or null if their rows are alike.</summary>
    public static (string Ours, string Theirs)? Difference(Field ours, Field theirs)
    {
        static List<string> Lines(Field root) => [.. root.Tree.Skip(1).Select(field => field.ToString()), "no more columns"];
        return Lines(ours).Zip(Lines(theirs)).FirstOrDefault(pair => pair.First != pair.Second) is (not null, _) pair ? pair : null;
    }

    public (string Ours, string Theirs)? Difference(TableSchema other) =>
        _list.Bytes.Span.SequenceEqual(other._list.Bytes.Span) ? null : Difference(Root, other.Root);

    private static Thrift Next(Queue<Thrift> elements) =>
        elements.TryDequeue(out var element) ? element : throw new InvalidDataException("its schema is cut short");

    private static (PhysicalType Type, int Width, string Name) Physical(Thrift element) => element[SchemaField.Type].Number switch
    {
        0 => (PhysicalType.Boolean, 1, "BOOLEAN"),
        1 => (PhysicalType.Int32, 4, "INT32"),
        2 => (PhysicalType.Int64, 8, "INT64"),
        3 => (PhysicalType.Int96, 12, "INT96"),
        4 => (PhysicalType.Float, 4, "FLOAT"),
        5 => (PhysicalType.Double, 8, "DOUBLE"),
        6 => (PhysicalType.ByteArray, Leaf.Variable, "BYTE_ARRAY"),
        7 when element[SchemaField.Length].Number is > 0 and < HistoSort.Records.RecordFormat.MaxRecordBytes and var length =>
            (PhysicalType.FixedLenByteArray, (int)length, $"FIXED_LEN_BYTE_ARRAY({length})"),
        _ => throw new InvalidDataException("a column has an unknown physical type"),
    };

    private Field WithChildren(Queue<Thrift> elements, Field parent, int definition, int repetition, int depth)
    {
        if (depth > MaxDepth)
        {
            throw new InvalidDataException($"its columns are nested more than {MaxDepth} deep");
        }

        List<Field> children = [];
        HashSet<string> steps = [];
        for (var left = parent.Element[SchemaField.Children].Number; left > 0; left--)
        {
            var element = Next(elements);
            var (name, annotation) = (element[SchemaField.Name].Text, Annotation.Of(element));
            var (definitions, repetitions) = (FieldMode)element[SchemaField.Repetition].Number switch
            {
                FieldMode.Required => (definition, repetition),
                FieldMode.Optional => (definition + 1, repetition),
                FieldMode.Repeated => (definition + 1, repetition + 1),
                _ => throw new InvalidDataException("a column has an unknown repetition"),
            };

            // In old lists the repeated group is the element itself. The specification tells those by their width and name.
            var count = element[SchemaField.Children].Number;
            var isWrapper = parent.Annotation.Meaning == Meaning.List && repetitions > repetition && count == 1
                && name != "array" && name != parent.Name + "_tuple";
            var step = isWrapper ? "[]" : parent.IsListWrapper || parent.Annotation.Meaning is Meaning.List or Meaning.Map ? "" : name;
            while (!steps.Add(step))
            {
                step += '\u0001';
            }

            var field = new Field(element, depth == 1 ? name : $"{parent.Path}.{name}", $"{parent.Route}\0{step}", annotation);
            _forLibrary.Add(
                annotation.Meaning == Meaning.Unknown
                    ? element.With((SchemaField.Logical, default), (SchemaField.Converted, default))
                    : element);
            if (count > 0 || !element[SchemaField.Type].Exists)
            {
                children.Add(WithChildren(elements, field with { IsListWrapper = isWrapper }, definitions, repetitions, depth + 1));
            }
            else
            {
                _leaves.Add(LeafOf(element, field.Path, definitions, repetitions));
                children.Add(field with { Leaf = _leaves[^1] });
            }
        }

        return parent with { Children = children };
    }
}
