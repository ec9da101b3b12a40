using System.CommandLine;
using System.Globalization;
using System.Runtime.CompilerServices;
using HistoSort.Parquet;
using HistoSort.Records.Columns;

namespace HistoSort.Host.Flags;

/// <summary>The flags that only Parquet takes: how inputs are matched and, for <c>sort</c>, how the output is written.</summary>
internal sealed class ParquetFlags(Command command)
{
    private const string Codecs = "none, snappy, lz4, gzip[:1-9], brotli[:0-11] or zstd[:1-22]";

    private readonly Option _union = command.AddSwitch(
        "--union-by-name", null, "Take Parquet files whose columns are reordered, added, nullable or losslessly widened");

    private readonly Option[] _writer = command.Name != "sort" ? [] :
    [
        command.AddValue("--row-group-size", null, "ROWS", "The rows of every Parquet row group but a file's last"),
        command.AddValue("--compression", null, "CODEC[:LEVEL]", $"The Parquet codec: {Codecs}"),
        command.AddList("--bloom-filter", null, "COLUMN,...", "Give these Parquet columns a Bloom filter; those that have one keep it"),
    ];

    /// <summary>The format with these flags applied. Without any of them Parquet's assembly is not loaded.</summary>
    /// <param name="parsed">The arguments.</param>
    /// <param name="format">What the other flags ask for.</param>
    /// <param name="inputs">None for a parts folder, whose manifest says how its inputs were matched.</param>
    public FileFormat? Apply(ParseResult parsed, FileFormat? format, IReadOnlyList<string> inputs) =>
        (parsed.Has(_union) ? _union : Array.Find(_writer, parsed.Has)) is { } given && (format is not null || inputs.Count > 0)
            ? Apply(parsed, format, given)
            : format;

    private static (ParquetCodec? Codec, int? Level) ReadCompression(ParseResult parsed, Option option)
    {
        if (parsed.Text(option) is not { } text)
        {
            return default;
        }

        var parts = text.Split(':', 2);
        var codec = parts[0].ToLowerInvariant() switch
        {
            "none" or "uncompressed" => ParquetCodec.Uncompressed,
            "snappy" => ParquetCodec.Snappy,
            "lz4" or "lz4_raw" => ParquetCodec.Lz4,
            "gzip" => ParquetCodec.Gzip,
            "brotli" => ParquetCodec.Brotli,
            "zstd" => ParquetCodec.Zstd,
            _ => throw FlagValues.Invalid(option, text, Codecs),
        };
        return parts.Length == 1 ? (codec, null)
            : int.TryParse(parts[1], CultureInfo.InvariantCulture, out var level) ? (codec, level)
            : throw FlagValues.Invalid(option, text, Codecs);
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    [System.Diagnostics.CodeAnalysis.SuppressMessage(
        "Performance", "CA1859", Justification = "Naming the type would load its assembly with the caller.")]
    private FileFormat Apply(ParseResult parsed, FileFormat? format, Option given)
    {
        var table = format as ParquetFormat ?? throw new SortException($"{given.Name} goes only with Parquet files and --by");
        if (_writer is not [var rows, var compression, var filters])
        {
            return new ParquetFormat(table.By) { Curve = table.Curve, UnionByName = true };
        }

        var (codec, level) = ReadCompression(parsed, compression);
        return new ParquetFormat(table.By)
        {
            Curve = table.Curve,
            UnionByName = parsed.Has(_union),
            RowGroupSize = parsed.Integer(rows, least: 1),
            Compression = codec,
            CompressionLevel = level,
            BloomFilters = [.. parsed.All(filters).SelectMany(ColumnSyntax.Names)],
        };
    }
}
