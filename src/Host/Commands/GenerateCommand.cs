using System.CommandLine;
using System.Globalization;
using HistoSort.Host.Flags;
using HistoSort.Host.Terminal;
using HistoSort.Parquet;
using HistoSort.Records;
using HistoSort.Storage.Compression;
using HistoSort.Storage.Output;
using HistoSort.Tools.Generation;

namespace HistoSort.Host.Commands;

internal sealed class GenerateCommand(Command command)
{
    private const string Distributions = "uniform, sorted, reversed, all-equal, few-distinct, zipf, almost-sorted, shared-prefix, "
        + "lower-bound, staggered, bucket-sorted, one-processor, heavy-duplicates";

    private const string Shapes = "text, digits, urls, bed, floats, versions";
    private const string Formats = "lines, csv, tsv, jsonl, parquet, records, i32, u32, i64, u64, f32, f64";

    private readonly Option _records = command.AddValue("--records", "-n", "N", "How many records; K, M and G are powers of 1000");
    private readonly Option _output = command.AddValue("--output", "-o", "FILE", "Write to FILE; .gz, .bgz and .zst are compressed");
    private readonly Option _seed = command.AddValue("--seed", null, "S", "The same seed gives the same bytes (default 1)");
    private readonly Option _distribution = command.AddValue("--distribution", null, "NAME", $"How the keys fall: {Distributions}");
    private readonly Option _format = command.AddValue(
        "--format", null, "FORMAT", $"{Formats} (default: by the extension of -o, or lines)");
    private readonly Option _shape = command.AddValue("--shape", null, "NAME", $"What lines look like: {Shapes}");
    private readonly Option _length = command.AddValue(
        "--length", null, "BYTES", "The size of a text line with its newline, or of a binary record (default 100)");
    private readonly Option _processors = command.AddValue(
        "--processors", "-p", "P", "The processors that a layout such as lower-bound is made for (default 16)");

    public static Command Create()
    {
        var command = new Command("generate", "Write a seeded input for tests and benchmarks");
        var generate = new GenerateCommand(command);
        generate._length.Aliases.Add("--record-size");
        command.SetAction((parsed, cancellation) => Task.FromResult(generate.Run(parsed, cancellation)));
        return command;
    }

    private static GeneratedFormat FormatOf(string? path) => Codecs.ContentExtension(path ?? "").ToUpperInvariant() switch
    {
        ".CSV" => GeneratedFormat.Csv,
        ".TSV" => GeneratedFormat.Tsv,
        ".JSONL" or ".NDJSON" => GeneratedFormat.Jsonl,
        ".PARQUET" => GeneratedFormat.Parquet,
        _ => GeneratedFormat.Lines,
    };

    private static string ExtensionOf(GenerateOptions options) => options.Format switch
    {
        GeneratedFormat.Lines => options.Shape == LineShape.Bed ? ".tsv" : ".txt",
        GeneratedFormat.Csv => ".csv",
        GeneratedFormat.Tsv => ".tsv",
        GeneratedFormat.Jsonl => ".jsonl",
        GeneratedFormat.Parquet => ".parquet",
        _ => ".bin",
    };

    private int Run(ParseResult parsed, CancellationToken cancellation)
    {
        var path = parsed.Text(_output);
        var options = Read(parsed, path);
        OutputName.CheckCompression(path);
        using var file = IOutputFile.Open(path, cancellation: cancellation);
        Action<GenerateOptions, Stream, CancellationToken> write = options.Format == GeneratedFormat.Parquet
            ? GeneratedTable.Write
            : Generator.Write;
        OutputName.Write(path, file.Stream, stream => write(options, stream, cancellation));
        file.Commit();
        Messages.Warn(path is null ? null : OutputName.Warning(path, ExtensionOf(options)));
        Messages.Warn(file.Warning);
        return ExitCode.Success;
    }

    private GenerateOptions Read(ParseResult parsed, string? path)
    {
        var records = parsed.Text(_records) ?? throw new SortException("generate needs --records, such as --records 10M");
        var defaults = new GenerateOptions(Sizes.Count(records, _records.Name));
        var distribution = parsed.Choice(_distribution, Distributions, defaults.Distribution);
        var format = parsed.Choice(_format, Formats, FormatOf(path));
        var shape = parsed.Choice(_shape, Shapes, distribution == Distribution.SharedPrefix ? LineShape.Urls : defaults.Shape);
        if (parsed.Has(_shape) && format != GeneratedFormat.Lines)
        {
            throw new SortException("--shape is for lines; leave it out, or add --format lines");
        }

        if (parsed.Has(_length) && (format, shape) is not ((GeneratedFormat.Lines, LineShape.Text) or (GeneratedFormat.Records, _)))
        {
            throw new SortException("--length is for --shape text and --format records; other records have a size of their own");
        }

        return defaults with
        {
            Distribution = distribution,
            Format = format,
            Shape = shape,
            Seed = parsed.Text(_seed) is not { } text ? defaults.Seed
                : long.TryParse(text, CultureInfo.InvariantCulture, out var seed) ? seed
                : throw FlagValues.Invalid(_seed, text, "a whole number"),
            Length = parsed.Integer(
                _length,
                format == GeneratedFormat.Records ? Generator.RecordKeyBytes : 1,
                RecordFormat.MaxRecordBytes - 1) ?? defaults.Length,
            Processors = parsed.Integer(_processors, least: 1) ?? defaults.Processors,
        };
    }
}
