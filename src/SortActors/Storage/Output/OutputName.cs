using HistoSort.Platform;
using HistoSort.Records;
using HistoSort.Records.Lines;
using HistoSort.Storage.Compression;
using HistoSort.Storage.Stores;

namespace HistoSort.Storage.Output;

/// <summary>Holds an output to what its name says. A job converts no format, so another's extension would mislead every reader.</summary>
internal static class OutputName
{
    private const string Csv = "CSV", Parquet = "Parquet", Text = "text";
    private const string Compressed = "histosort compresses only under the names .gz, .bgz and .zst";

    /// <summary>Refuses a name that promises a compression which is not written.</summary>
    public static void CheckCompression(string? path)
    {
        if (UnwrittenCompression(path) is { } name)
        {
            throw new SortException(
                $"cannot write: {path}: {Compressed}; use one of those, or pipe standard output to a program that writes {name}");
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

    /// <summary>Returns a warning if the name of a file that a command makes up, such as a report, belies its content.</summary>
    /// <param name="path">The file.</param>
    /// <param name="extension">The usual extension of what it holds.</param>
    public static string? Warning(string path, string extension)
    {
        if (UnwrittenCompression(path) is { } compression)
        {
            return $"{path}: its name says {compression}, but it is not compressed, since {Compressed}; use one of those";
        }

        if (CheckLink(path) is { } link)
        {
            return link;
        }

        var (named, held) = (KindOf(Codecs.ContentExtension(path).ToLowerInvariant()), KindOf(extension) ?? "binary records");
        return named is null || named == held || (named == Text && !IsBinary(held))
            ? null
            : $"{path}: its name says {named}, but it holds {held}; name it {extension}";
    }

    /// <summary>Returns a warning if the path is a link to a file whose name says another compression than its own does.</summary>
    public static string? CheckLink(string path) =>
        !Store.IsObject(path) && RealPath.Next(path) is not null && RealPath.Of(path) is var real
        && Codecs.Of(real) is not Codec.None and var codec && codec != Codecs.Of(path)
            ? $"{path}: it is a link to {real}, whose name says {codec.Name()}, but the name given decides; write to that file"
            : null;

    /// <summary>Writes content into a file, compressed if the file's name asks for a form that is written.</summary>
    public static void Write(string? path, Stream file, Action<Stream> content)
    {
        using var compressor = Codecs.Of(path) is (Codec.Gzip or Codec.Zstd) and var codec
            ? new BlockCompressor(file, codec, Environment.ProcessorCount)
            : null;
        content(compressor ?? file);
    }

    private static string? UnwrittenCompression(string? path) => Codecs.Of(path) switch
    {
        Codec.None => ForeignFormat.OfName(path)?.Name,
        Codec.Gzip or Codec.Zstd => null,
        var codec => codec.Name(),
    };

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
        ".html" or ".htm" => "HTML",
        ".parquet" or ".parq" => Parquet,
        ".arrow" or ".feather" => "Arrow",
        ".orc" => "ORC",
        ".avro" => "Avro",
        ".xlsx" or ".xlsm" or ".xlsb" => "Excel",
        ".ods" => "OpenDocument",
        ".sqlite" or ".sqlite3" => "SQLite",
        ".duckdb" => "DuckDB",
        ".tar" => "tar",
        ".bam" => "BAM",
        ".bcf" => "BCF",
        ".cram" => "CRAM",
        _ => null,
    };

    private static bool IsBinary(string kind) => kind is not (Text or Csv or "TSV" or "JSON" or "HTML");
}
