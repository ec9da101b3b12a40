using HistoSort.Parquet.Inputs;
using HistoSort.Parquet.Metadata;
using HistoSort.Records.Columns;

namespace HistoSort.Parquet.Conventions;

/// <summary>Keys whose values are not understood here. One holds for the output only if every input says the same.</summary>
internal static class OtherMetadata
{
    // These name the writer, or were compared as traits of the columns that they bear on.
    private static readonly string[] s_harmless = ["org.apache.spark.version", "writer.model.name", .. InputTable.ClockKeys];

    // What keys that state the rows' order or number are usually called, without punctuation.
    private static readonly string[] s_claims =
        ["sorted", "sorting", "sortby", "sortkey", "sortorder", "sortcol", "orderby", "orderedby", "rowcount", "numrows", "recordcount"];

    /// <summary>The value for the output, or null to leave the key out.</summary>
    public static string? Merge(string key, IReadOnlyList<InputTable> inputs, List<string> warnings)
    {
        var holder = inputs.First(input => input.Metadata[key] is not null);
        var name = Excerpt.Of(FileMetadata.ToText(key));
        var letters = string.Concat(key.Where(char.IsAsciiLetter));
        if (s_claims.Any(claim => letters.Contains(claim, StringComparison.OrdinalIgnoreCase)))
        {
            warnings.Add(
                $"{holder.Path}: its metadata {name} seems to state the order or number of its rows, so the output goes without it");
            return null;
        }

        if (!s_harmless.Contains(key) && inputs.FirstOrDefault(input => input.Metadata[key] != holder.Metadata[key]) is { } other)
        {
            warnings.Add(
                $"{holder.Path}: its metadata {name} is {(other.Metadata[key] is null ? "missing from" : "different in")} {other.Path}, "
                + "so the output goes without it; to keep it, give all inputs the same value");
            return null;
        }

        return holder.Metadata[key];
    }
}
