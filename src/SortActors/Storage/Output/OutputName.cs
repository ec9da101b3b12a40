using HistoSort.Records;
using HistoSort.Records.Lines;
using HistoSort.Storage.Compression;

namespace HistoSort.Storage.Output;

/// <summary>Holds an output to what its name says. A job converts no format, so another's extension would mislead every reader.</summary>
internal static class OutputName
{
    private const string Csv = "CSV", Parquet = "Parquet", Text = "text";

    /// <summary>Refuses a name that promises a compression which is not written.</summary>
    public static void CheckCompression(string? path)
    {
        var name = Codecs.Of(path) switch { Codec.Xz => "xz", Codec.Bzip2 => "bzip2", _ => ForeignFormat.OfName(path)?.Name };
        if (name is not null)
        {
            throw new SortException(
                $"cannot write: {path}: histosort compresses only under the names .gz, .bgz and .zst; "
                + $"use one of those, or pipe standard output to a program that writes {name}");
        }
    }

    /// <summary>Returns a warning for one kind of text under another's extension, and refuses what no reader could open.</summary>
    /// <param name="path">The output file.</param>
    /// <param name="format">What it will hold.</param>
    /// <param name="inputExtension">The extension of the first input's content. A file may always be named as its input was.</param>
    public static string? CheckFormat(string path, RecordFormat format, string inputExtension)
    {
        var extension = Codecs.ContentExtension(path).ToLowerInvariant();
        var (named, held) = (KindOf(extension), KindOf(format, inputExtension));
        var isContainer = format is IContainerFormat;
        if (named is null || named == held || (named == Text && !isContainer) || (extension == inputExtension && named != Parquet))
        {
            return null;
        }

        var problem = $"its name says {named}, but the output is {held ?? "lines"}, since histosort converts no format";
        var cure = $"name it {format.Extension}";
        return IsBinary(named) || (isContainer && named != Text) ? throw new SortException($"cannot write: {path}: {problem}; {cure}")
            : held is null or Text ? null
            : $"{path}: {problem}; {(format is LineRecords ? $"name it {inputExtension}" : cure)}";
    }

    // Lines are whatever their file was. So is a table that shows no delimiter.
    private static string? KindOf(RecordFormat format, string inputExtension) => KindOf(format.Extension) switch
    {
        Text => KindOf(inputExtension) is { } kind && !IsBinary(kind) ? kind : null,
        Csv when !format.Header.Span.ContainsAny(",;|"u8) && KindOf(inputExtension) != Csv => Text,
        var kind => kind ?? "binary records",
    };

    private static string? KindOf(string extension) => extension switch
    {
        ".txt" => Text,
        ".csv" => Csv,
        ".tsv" or ".tab" => "TSV",
        ".jsonl" or ".ndjson" or ".json" => "JSON",
        ".parquet" or ".parq" => Parquet,
        ".arrow" or ".feather" => "Arrow",
        ".orc" => "ORC",
        ".avro" => "Avro",
        ".xlsx" => "Excel",
        ".bam" => "BAM",
        _ => null,
    };

    private static bool IsBinary(string kind) => kind is not (Text or Csv or "TSV" or "JSON");
}
