using System.Runtime.CompilerServices;
using HistoSort.Parquet.Inputs;
using HistoSort.Parquet.Keys;
using HistoSort.Parquet.Metadata;

namespace HistoSort.Parquet.Reading;

/// <summary>
/// Turns a file's rows into rows of a schema that holds it. A leaf that the file has keeps its values, widened if need be,
/// and gets new definition levels for the fields that became nullable. A leaf that it lacks is null once in each value of
/// the nearest group that it has, and any leaf of that group tells where those values are.
/// </summary>
internal sealed class RowProjection
{
    private readonly SourceFile _file;
    private readonly Leaf[] _from;
    private readonly IReadOnlyList<Leaf> _to;
    private readonly Dictionary<string, int> _places;
    private readonly List<Cell> _cells = [];

    public RowProjection(SourceFile file, TableSchema schema)
    {
        (_file, _from, _to) = (file, [.. file.Schema.Leaves], schema.Leaves);
        _places = file.Schema.Root.Leaves.Index().ToDictionary(leaf => leaf.Item.Route, leaf => leaf.Index);
        AddChildren(file.Schema.Root, schema.Root, [], 0, 0);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Copy(ReadOnlySpan<byte> rows, RowBuffer into)
    {
        var starts = new int[_from.Length];
        for (; !rows.IsEmpty; rows = rows[Row.WholeLength(rows)..])
        {
            for (int i = 0, start = Row.HeaderBytes; i < starts.Length; i++)
            {
                (starts[i], start) = (start, Row.SkipCell(rows, start, _from[i]));
            }

            var at = into.FirstCell;
            foreach (var cell in _cells)
            {
                at = Copy(cell, rows, starts[cell.Source], into, at);
            }

            into.EndRow(at);
        }
    }

    // A definition level counts the nullable or repeated fields that are present, so it names the first that is not.
    // For each such field of the file that has been passed, "levels" has the level that names it in the output.
    private void AddChildren(Field from, Field to, byte[] levels, int definition, int repetition)
    {
        var unmatched = from.Children.ToDictionary(child => child.Route);
        foreach (var target in to.Children)
        {
            unmatched.Remove(target.Route, out var source);
            if (source is null || (source.Annotation.Meaning == Meaning.Null && target.Annotation.Meaning != Meaning.Null))
            {
                var guide = target.Mode != FieldMode.Required && from.Leaves.FirstOrDefault() is { } leaf ? leaf : throw Misfit(target);
                foreach (var _ in target.Leaves)
                {
                    _cells.Add(new Cell(_places[guide.Route], _to[_cells.Count], [.. levels, (byte)definition], repetition, null));
                }
            }
            else
            {
                Add(source, target, levels, definition, repetition);
            }
        }

        if (unmatched.Count > 0)
        {
            throw Misfit(unmatched.Values.First());
        }
    }

    private void Add(Field from, Field to, byte[] levels, int definition, int repetition)
    {
        if (from.Mode != to.Mode && (from.Mode, to.Mode) != (FieldMode.Required, FieldMode.Optional))
        {
            throw Misfit(from);
        }

        levels = from.Mode == FieldMode.Required ? levels : [.. levels, (byte)definition];
        definition += to.Mode == FieldMode.Required ? 0 : 1;
        repetition += to.Mode == FieldMode.Repeated ? 1 : 0;
        if (from.Leaf is null && to.Leaf is null && from.Annotation == to.Annotation)
        {
            AddChildren(from, to, levels, definition, repetition);
        }
        else if (from.Leaf is { } narrow && to.Leaf is { } wide && (narrow.TypeName == wide.TypeName || Widening.Holds(wide, narrow)))
        {
            var widening = narrow.TypeName == wide.TypeName ? null : new Widening(narrow, wide);
            _cells.Add(new Cell(_places[from.Route], wide, [.. levels, (byte)definition], repetition, widening));
        }
        else
        {
            throw Misfit(from);
        }
    }

    private SortException Misfit(Field field) =>
        new($"{_file.Path}: its columns do not fit those that were sorted, starting with {field}; name the files that were the inputs");

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int Copy(Cell cell, ReadOnlySpan<byte> row, int read, RowBuffer into, int at)
    {
        var (from, to) = (_from[cell.Source], cell.Target);
        var repetition = 0;
        do
        {
            var level = from.MaxDefinition == 0 ? 0 : row[read++];
            var value = level == from.MaxDefinition ? Row.ReadValue(row, ref read, from.Width) : default;
            if (repetition <= cell.Repetition)
            {
                var room = into.Room(at, (long)Math.Max(value.Length, Math.Max(to.Width, Widening.VariableBytes)) + Row.ValueOverhead + 1);
                var definition = cell.Levels[Math.Min(level, cell.Levels.Length - 1)];
                if (repetition > 0)
                {
                    room[at - 1] = (byte)repetition;
                }

                if (to.MaxDefinition > 0)
                {
                    room[at++] = definition;
                }

                at = definition == to.MaxDefinition ? WriteValue(cell, value, room, at) : at;
                if (to.MaxRepetition > 0)
                {
                    room[at++] = 0;
                }
            }

            repetition = from.MaxRepetition > 0 ? row[read++] : 0;
        }
        while (repetition != 0);

        return at;
    }

    private int WriteValue(Cell cell, ReadOnlySpan<byte> value, Span<byte> room, int at)
    {
        var width = cell.Target.Width;
        if (cell.Widening is null && width == Leaf.Variable)
        {
            return Row.WriteVariable(room, at, value);
        }

        if (width == Leaf.Variable)
        {
            width = room[at++] = Widening.VariableBytes;
        }

        return (cell.Widening?.TryConvert(value, room.Slice(at, width)) ?? value.TryCopyTo(room[at..]))
            ? at + width
            : throw new SortException(
                $"{_file.Path}: column '{cell.Target.Path}' holds {ValueText.Of(_from[cell.Source], value)}, which is out of range for "
                + $"{cell.Target.TypeName}, its type in the other inputs; convert the files to one type");
    }

    /// <summary>How one of the output's leaves is filled.</summary>
    /// <param name="Source">The file's leaf that gives the values, or only the places of the nulls.</param>
    /// <param name="Target">The output's leaf.</param>
    /// <param name="Levels">The output's definition level for each of the file's; the last stands for all higher ones too.</param>
    /// <param name="Repetition">Values that repeat at a higher level are in lists that the output's leaf is outside of.</param>
    /// <param name="Widening">Null if values are copied.</param>
    private sealed record Cell(int Source, Leaf Target, byte[] Levels, int Repetition, Widening? Widening);
}
