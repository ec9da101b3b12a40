using HistoSort.Records.Columns;

namespace HistoSort.Records.Hive;

/// <summary>The partition that an input belongs to.</summary>
/// <param name="Table">All the job's partitions.</param>
/// <param name="Number">Its place in <see cref="HiveTable.Folders"/>.</param>
internal sealed record HivePartition(HiveTable Table, int Number);

/// <summary>Where a table's rows go, which decides what becomes of its partitions.</summary>
/// <param name="KeepsLayout">Each partition gets a folder again. Otherwise their columns are added to the rows.</param>
/// <param name="Path">The output.</param>
internal readonly record struct HiveOutput(bool KeepsLayout, string? Path);

/// <summary>The partitions of a job's inputs, as the names of their folders give them.</summary>
internal sealed class HiveTable
{
    private HiveTable(List<string> columns, IEnumerable<string> folders, bool keepsLayout)
    {
        (Folders, KeepsLayout) = ([.. folders.Distinct().Order(StringComparer.Ordinal)], keepsLayout);
        var steps = Array.ConvertAll(Folders, folder => HivePath.Steps(folder.Split('/')));
        Columns = [.. columns.Select((name, i) => new HiveColumn(name, Array.ConvertAll(steps, one => one[i].Value)))];
    }

    /// <summary>Each partition's folder below the table's, in ordinal order.</summary>
    public string[] Folders { get; }

    public IReadOnlyList<HiveColumn> Columns { get; }

    /// <inheritdoc cref="HiveOutput.KeepsLayout"/>
    public bool KeepsLayout { get; }

    /// <summary>
    /// Each file's partition, or null if they are no partitioned table. A step gives a column if it lies below a named folder, or if
    /// the files differ in it, as those of a pattern do. The steps that adjoin these belong to the table too, unless a layout is kept
    /// whose root the user has named, as an input or as the output.
    /// </summary>
    /// <param name="files">The input files.</param>
    /// <param name="folders">The inputs that were named as folders.</param>
    /// <param name="output">Where the rows go.</param>
    /// <param name="stray">The refusal for a file that lacks a step which those below a folder have.</param>
    public static HivePartition[]? Find(
        IReadOnlyList<string> files, IReadOnlyList<string> folders, HiveOutput output, out SortException? stray)
    {
        stray = null;
        if (!files.Any(file => file.Contains('=', StringComparison.Ordinal)))
        {
            return null;
        }

        HiveStep[][] steps = [.. files.Select(HivePath.StepsAbove)];
        var common = steps.Skip(1).Aggregate(ColumnsOf(steps[0]), (both, next) => [.. both.Intersect(ColumnsOf(next))]);
        var below = Below(files, folders);
        if (below.Except(common).FirstOrDefault() is { } uneven)
        {
            stray = new SortException(
                $"{files[Array.FindIndex(steps, one => !ColumnsOf(one).Contains(uneven))]}: it is in no folder named {uneven}=..., as "
                + "other inputs are, so that column would be lost; move it into a partition, or sort it apart");
            return null;
        }

        var columns = common.FindAll(column =>
            below.Contains(column) || steps.Select(one => HivePath.Folder(one, [column])).Distinct().Skip(1).Any());
        if (columns.Count == 0)
        {
            return null;
        }

        var given = output.KeepsLayout ? HivePath.Names(output.Path ?? "") : [];
        var adjoining = output.KeepsLayout && folders.Count > 0
            ? []
            : Adjoining(files[0], columns).Where(step => !given.Contains(step.Text));
        columns = [.. common.Intersect(columns.Concat(ColumnsOf(adjoining)))];
        var own = Array.ConvertAll(steps, one => HivePath.Folder(one, columns)!);
        var table = new HiveTable(columns, own, output.KeepsLayout);
        return Array.ConvertAll(own, folder => new HivePartition(table, Array.BinarySearch(table.Folders, folder, StringComparer.Ordinal)));
    }

    /// <summary>What a partition's keys start with while the layout is kept, so that one sort orders each partition apart.</summary>
    public byte[] KeyPrefix(int partition) =>
        [.. Enumerable.Range(0, (int.Log2(Folders.Length) / 8) + 1).Reverse().Select(place => (byte)(partition >> (8 * place)))];

    private static List<string> ColumnsOf(IEnumerable<HiveStep> steps) => [.. steps.Select(step => step.Column)];

    private static HashSet<string> Below(IReadOnlyList<string> files, IReadOnlyList<string> folders)
    {
        var named = folders.Select(folder => folder.TrimEnd('/', Path.DirectorySeparatorChar)).ToHashSet();
        HashSet<string> columns = [];
        foreach (var file in named.Count > 0 ? files : [])
        {
            for (var end = 0; end < file.Length; end++)
            {
                if ((file[end] == '/' || file[end] == Path.DirectorySeparatorChar) && named.Contains(file[..end]))
                {
                    columns.UnionWith(ColumnsOf(HivePath.StepsAbove(file[end..])));
                    break;
                }
            }
        }

        return columns;
    }

    private static HiveStep[] Adjoining(string file, List<string> columns)
    {
        var names = HivePath.Names(file)[..^1];
        var at = names.FindLastIndex(name => HivePath.IsStep(name) && columns.Contains(new HiveStep(name).Column));
        return HivePath.Steps(
            [.. names[..at].AsEnumerable().Reverse().TakeWhile(HivePath.IsStep), .. names[at..].TakeWhile(HivePath.IsStep)]);
    }
}

/// <summary>What the partitions mean for a format that is being settled.</summary>
/// <param name="By">The keys that order its rows.</param>
/// <param name="Added">The columns that its rows get.</param>
internal readonly record struct HiveKeys(IReadOnlyList<SortColumn> By, HiveColumn[] Added)
{
    /// <param name="input">The input that settles the format.</param>
    /// <param name="format">The user's format.</param>
    /// <param name="by">Its keys.</param>
    /// <param name="holds">Whether the input has a column of this name itself.</param>
    public static HiveKeys Of(IInputHead input, FileFormat format, IReadOnlyList<SortColumn> by, Predicate<string> holds)
    {
        HiveColumn[] lacking = [.. input.Partition?.Table.Columns.Where(column => !holds(column.Name)) ?? []];
        if (input.Partition?.Table.KeepsLayout != true)
        {
            return new(by, lacking);
        }

        // Such a key has one value in each partition, so it orders nothing there.
        var names = Array.ConvertAll(lacking, column => column.Name);
        SortColumn[] kept = [.. by.Where(key => ColumnLookup.Matches(names, key.Name).Count == 0)];
        return kept.Length > 0 && (kept.Length == by.Count || format.CurveThrough is null) ? new(kept, []) : throw new SortException(
            $"{input.Shown()}: each partition is sorted on its own, and has only one value of {Excerpt.Of(by.Except(kept).First().Name)}; "
            + "give --by the columns of the files, or give -o a file");
    }

    /// <summary>The place among <see cref="Added"/> of the column that a key names, or -1.</summary>
    public int IndexOf(SortColumn key) =>
        ColumnLookup.Matches(Array.ConvertAll(Added, column => column.Name), key.Name) is [var first, ..] ? first : -1;
}
