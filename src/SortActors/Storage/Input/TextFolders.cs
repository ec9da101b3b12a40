using HistoSort.Platform;
using HistoSort.Records.Csv;
using HistoSort.Records.JsonLines;
using HistoSort.Storage.Compression;
using HistoSort.Storage.Stores;

namespace HistoSort.Storage.Input;

/// <summary>Finds the files of a folder that is one table of CSV or JSON Lines.</summary>
internal static class TextFolders
{
    private enum Kind
    {
        Other,
        Csv,
        Json,
        Note,
    }

    /// <summary>Whether a format, settled or not, is a text table.</summary>
    public static bool Suits(object format) => format is TableFormat or CsvRecords or JsonRecords;

    /// <summary>Whether a file is named as CSV or JSON Lines, compressed or not.</summary>
    public static bool IsTableName(string file) => KindOf(file) is Kind.Csv or Kind.Json;

    /// <summary>The files in and below a folder whose names say the format; failing any, all that are not plainly something else.</summary>
    /// <param name="folder">The folder.</param>
    /// <param name="format">The format, settled or not.</param>
    /// <param name="warnings">Gets a line under the first file's name if others were left out that may hold rows.</param>
    /// <exception cref="SortException">There are none, or the format is open and they are of two.</exception>
    public static List<string> Expand(string folder, object format, Dictionary<string, string> warnings)
    {
        var all = IoError.WhileReading(folder, () => Store.FilesBelow(folder).ToList());
        var kinds = all.ToLookup(KindOf);
        var wanted = format switch
        {
            CsvFormat or CsvRecords => Kind.Csv,
            JsonLinesFormat or JsonRecords => Kind.Json,
            _ when !kinds.Contains(Kind.Json) => Kind.Csv,
            _ when !kinds.Contains(Kind.Csv) => Kind.Json,
            _ => throw new SortException(
                $"{folder}: it holds both CSV and JSON, such as {kinds[Kind.Csv].First()} and {kinds[Kind.Json].First()}; "
                + "choose one with --format"),
        };
        wanted = kinds.Contains(wanted) ? wanted : Kind.Other;
        if (!kinds.Contains(wanted))
        {
            var name = format switch { JsonLinesFormat => "JSON Lines", CsvFormat => "CSV", _ => "CSV, JSON Lines or Parquet" };
            throw new SortException($"{folder}: the folder holds no {name} files");
        }

        if (all.FindAll(file => KindOf(file) is not Kind.Note and var kind && kind != wanted) is [var first, .. var more])
        {
            warnings[kinds[wanted].First()] = $"{first}{(more.Count > 0 ? $" and {more.Count} more" : "")}: left out of the table "
                + $"{folder}, whose files have another extension; name such a file as an input if it holds rows";
        }

        return [.. kinds[wanted]];
    }

    private static Kind KindOf(string file) => Codecs.ContentExtension(file).ToLowerInvariant() switch
    {
        ".csv" or ".tsv" or ".tab" or ".psv" => Kind.Csv,
        ".jsonl" or ".ndjson" or ".json" => Kind.Json,
        ".md" or ".crc" or ".md5" or ".sha256" => Kind.Note,
        _ => Path.GetFileNameWithoutExtension(file).ToUpperInvariant() is "README" or "LICENSE" ? Kind.Note : Kind.Other,
    };
}
