using ParquetSharp;

namespace HistoSort.Parquet.Metadata;

/// <summary>A file's schema: its leaves, and a line for each field by which two schemas are compared.</summary>
internal sealed class TableSchema
{
    /// <summary>The stated limit on nesting. A level fits a byte of a row record.</summary>
    public const int MaxDepth = 99;

    private readonly List<Leaf> _leaves = [];
    private readonly List<string> _fields = [];

    public TableSchema(Thrift list)
    {
        var elements = new Queue<Thrift>(list.Items);
        AddChildren(elements, Next(elements), "", 0, 0, 1);
        if (elements.Count > 0 || _leaves.Count == 0)
        {
            throw new InvalidDataException(_leaves.Count == 0 ? "it has no columns" : "its schema is not one tree");
        }
    }

    public IReadOnlyList<Leaf> Leaves => _leaves;

    /// <summary>The first field in which the schemas differ, as each has it, or null if their rows are alike.</summary>
    public (string Ours, string Theirs)? Difference(TableSchema other)
    {
        var same = _fields.Zip(other._fields).TakeWhile(pair => pair.First == pair.Second).Count();
        return same == Math.Max(_fields.Count, other._fields.Count) ? null : (Field(same), other.Field(same));
    }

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

    private string Field(int index) => index < _fields.Count ? _fields[index] : "no more columns";

    private void AddChildren(Queue<Thrift> elements, Thrift parent, string prefix, int definition, int repetition, int depth)
    {
        if (depth > MaxDepth)
        {
            throw new InvalidDataException($"its columns are nested more than {MaxDepth} deep");
        }

        for (var left = parent[SchemaField.Children].Number; left > 0; left--)
        {
            var element = Next(elements);
            var path = prefix + element[SchemaField.Name].Text;
            var annotation = Annotation.Of(element);
            var (mode, definitions, repetitions) = element[SchemaField.Repetition].Number switch
            {
                0 => ("required", definition, repetition),
                1 => ("optional", definition + 1, repetition),
                2 => ("repeated", definition + 1, repetition + 1),
                _ => throw new InvalidDataException("a column has an unknown repetition"),
            };

            var children = element[SchemaField.Children].Number;
            if (children > 0 || !element[SchemaField.Type].Exists)
            {
                _fields.Add($"'{path}' as {mode} group of {children} {annotation.Name}".TrimEnd());
                AddChildren(elements, element, path + ".", definitions, repetitions, depth + 1);
            }
            else
            {
                var (type, width, name) = Physical(element);
                _leaves.Add(new Leaf(path, type, width, definitions, repetitions, annotation, $"{name} {annotation.Name}".TrimEnd()));
                _fields.Add($"'{path}' as {mode} {_leaves[^1].TypeName}");
            }
        }
    }
}
