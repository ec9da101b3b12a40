using System.CommandLine;
using System.Globalization;
using System.Runtime.CompilerServices;
using System.Text;
using HistoSort.Parquet;
using HistoSort.Records;
using HistoSort.Storage.Stores;

namespace HistoSort.Host.Flags;

/// <summary><c>--by</c>, <c>--format</c> and the flags that describe a table or a binary file.</summary>
internal sealed class TableFlags(Command command, Option? locale = null)
{
    private const string Formats = "csv, tsv, jsonl, parquet, records, i32, u32, i64, u64, f32, f64 or lines";
    private const string Quotes = "double, none or backslash";

    private readonly Option _by = command.AddList(
        "--by",
        null,
        "COLUMNS",
        "Sort a table by these columns: NAME[:desc][:nulls-first][:ignore-case][:text|number|date|natural|ip],...");

    private readonly Option _curve = command.AddValue(
        "--curve", null, "hilbert|z", "Order the rows along a curve over the quantiles of the 2 to 8 columns of --by");

    private readonly Option _format = command.AddValue("--format", null, "FORMAT", $"The kind of file: {Formats}");
    private readonly Option _delimiter = command.AddValue("--delimiter", null, "CHAR", "The character between a table's cells, or tab");
    private readonly Option _quote = command.AddValue("--quote", null, "STYLE", $"How a table's cells are quoted: {Quotes}");
    private readonly Option _encoding = command.AddValue(
        "--encoding", null, "NAME", "A table's encoding, such as utf-8, utf-16le or windows-1252");
    private readonly Option _noHeader = command.AddSwitch("--no-header", null, "A table's first row is data; --by takes numbers");
    private readonly Option _dateFormat = command.AddValue(
        "--date-format", null, "FORMAT", "How dates are written: dmy, mdy, ymd, or a pattern such as %d/%m/%Y");
    private readonly Option _decimal = command.AddValue("--decimal", null, "MARK", "The decimal mark: . or ,");
    private readonly Option _recordSize = command.AddValue("--record-size", null, "BYTES", "With --format records, the size of a record");
    private readonly Option _keyBytes = command.AddValue(
        "--key-bytes", null, "OFFSET:LENGTH", "With --format records, the key; by default the whole record");

    /// <summary>The format that the flags ask for, or null for plain lines.</summary>
    public FileFormat? Read(ParseResult parsed, IReadOnlyList<string> inputs, bool reverse)
    {
        var format = parsed.Text(_format)?.ToLowerInvariant();
        if (format is null && inputs.FirstOrDefault(MayBeParquet) is { } candidate && IsParquet(candidate))
        {
            return parsed.Has(_by)
                ? ReadFormat(parsed, "parquet", reverse)
                : throw new SortException($"{candidate}: Parquet is sorted by columns; name them with --by");
        }

        if (format is "lines" || (format is null && !parsed.Has(_by)))
        {
            Allow(parsed, "plain lines; a table needs --by, and binary records need --format");
            return null;
        }

        return ReadFormat(parsed, format, reverse);
    }

    // A first look that costs plain text no assembly. A pipe has no length, so it is never opened.
    private static bool MayBeParquet(string path)
    {
        if (path is "" or "-")
        {
            return false;
        }

        try
        {
            if (Path.GetExtension(path).StartsWith(".parq", StringComparison.OrdinalIgnoreCase)
                || Directory.Exists(path) || Store.IsObject(path))
            {
                return true;
            }

            var info = new FileInfo(path);
            if (!info.Exists || ((info.ResolveLinkTarget(returnFinalTarget: true) as FileInfo) ?? info).Length == 0)
            {
                return false;
            }

            using var file = File.OpenHandle(path, share: FileShare.ReadWrite | FileShare.Delete);
            Span<byte> magic = [0, 0, 0];
            return RandomAccess.Read(file, magic, 0) == magic.Length && magic.SequenceEqual("PAR"u8);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or NotSupportedException or ArgumentException)
        {
            // Whoever opens it as an input says what is wrong with it.
            return false;
        }
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private static bool IsParquet(string path) => ParquetPaths.IsParquet(path);

    [MethodImpl(MethodImplOptions.NoInlining)]
    [System.Diagnostics.CodeAnalysis.SuppressMessage(
        "Performance", "CA1859", Justification = "Naming the type would load its assembly with the caller.")]
    private static FileFormat Parquet(IReadOnlyList<SortColumn> by, Curve? curve) => new ParquetFormat(by) { Curve = curve };

    private FileFormat ReadFormat(ParseResult parsed, string? format, bool reverse)
    {
        switch (format)
        {
            case null or "csv" or "tsv":
                Allow(parsed, "a table", _by, _curve, _encoding, _dateFormat, _decimal, _delimiter, _quote, _noHeader);
                return format is null && !parsed.Has(_delimiter) && !parsed.Has(_quote) && !parsed.Has(_noHeader)
                    ? new TableFormat(By(parsed, reverse))
                    {
                        Encoding = ReadEncoding(parsed),
                        DateFormat = parsed.Text(_dateFormat),
                        DecimalMark = ReadMark(parsed),
                        Curve = ReadCurve(parsed),
                    }
                    : new CsvFormat(By(parsed, reverse))
                    {
                        Encoding = ReadEncoding(parsed),
                        DateFormat = parsed.Text(_dateFormat),
                        DecimalMark = ReadMark(parsed),
                        Curve = ReadCurve(parsed),
                        Delimiter = ReadDelimiter(parsed) ?? (format == "tsv" ? '\t' : null),
                        Quote = ReadQuote(parsed),
                        HasHeader = !parsed.Has(_noHeader),
                    };
            case "jsonl" or "ndjson" or "json":
                Allow(parsed, "JSON Lines", _by, _curve, _encoding, _dateFormat, _decimal);
                return new JsonLinesFormat(By(parsed, reverse))
                {
                    Encoding = ReadEncoding(parsed),
                    DateFormat = parsed.Text(_dateFormat),
                    DecimalMark = ReadMark(parsed),
                    Curve = ReadCurve(parsed),
                };
            case "parquet":
                Allow(parsed, "Parquet", _by, _curve);
                return Parquet(By(parsed, reverse), ReadCurve(parsed));
            case "records":
                Allow(parsed, "--format records, which takes --record-size and --key-bytes", _recordSize, _keyBytes);
                return ReadRecords(parsed, reverse);
            default:
                var number = ReadNumber(format);
                Allow(parsed, $"--format {format}");
                return new BinaryFormat(number) { Descending = reverse };
        }
    }

    private void Allow(ParseResult parsed, string kind, params Option[] allowed)
    {
        Option[] all = [_by, _curve, _delimiter, _quote, _encoding, _noHeader, _dateFormat, _decimal, _recordSize, _keyBytes];
        foreach (var option in all)
        {
            if (parsed.Has(option) && Array.IndexOf(allowed, option) < 0)
            {
                throw new SortException($"{option.Name} does not go with {kind}");
            }
        }
    }

    private SortColumn[] By(ParseResult parsed, bool reverse) => parsed.Has(_by)
        ? [.. parsed.All(_by).SelectMany(SortColumn.Parse).Select(column => column with
        {
            Descending = column.Descending != reverse,
            Locale = locale is null ? null : parsed.Text(locale),
        })]
        : throw new SortException($"--format {parsed.Text(_format)} is sorted by columns; name them with --by");

    private BinaryNumber ReadNumber(string format) => format switch
    {
        "i32" => BinaryNumber.Int32,
        "u32" => BinaryNumber.UInt32,
        "i64" => BinaryNumber.Int64,
        "u64" => BinaryNumber.UInt64,
        "f32" => BinaryNumber.Float32,
        "f64" => BinaryNumber.Float64,
        _ => throw FlagValues.Invalid(_format, format, Formats),
    };

    private BinaryFormat ReadRecords(ParseResult parsed, bool reverse)
    {
        var size = parsed.Integer(_recordSize, least: 1, most: RecordFormat.MaxRecordBytes - 1)
            ?? throw new SortException(
                "--format records needs --record-size; Sort Benchmark data takes --record-size 100 --key-bytes 0:10");
        var range = parsed.Text(_keyBytes) ?? $"0:{size}";
        return range.Split(':') is [var from, var count]
            && int.TryParse(from, NumberStyles.None, CultureInfo.InvariantCulture, out var offset)
            && int.TryParse(count, NumberStyles.None, CultureInfo.InvariantCulture, out var length)
            && length > 0 && length <= size - offset
            ? new BinaryFormat(size, offset, length) { Descending = reverse }
            : throw FlagValues.Invalid(_keyBytes, range, $"OFFSET:LENGTH within the record's {size} bytes, counted from 0");
    }

    private char? ReadDelimiter(ParseResult parsed) => parsed.Text(_delimiter) switch
    {
        null => null,
        "tab" or "\\t" => '\t',
        "comma" => ',',
        "semicolon" => ';',
        "pipe" => '|',
        "space" => ' ',
        [var only] => only,
        var other => throw FlagValues.Invalid(_delimiter, other, "one character, or tab"),
    };

    private CsvQuote? ReadQuote(ParseResult parsed) => parsed.Text(_quote)?.ToLowerInvariant() switch
    {
        null => null,
        "double" => CsvQuote.Double,
        "none" => CsvQuote.None,
        "backslash" => CsvQuote.Backslash,
        var other => throw FlagValues.Invalid(_quote, other, Quotes),
    };

    private Curve? ReadCurve(ParseResult parsed) => parsed.Text(_curve)?.ToLowerInvariant() switch
    {
        null => null,
        "hilbert" => Curve.Hilbert,
        "z" or "z-order" or "zorder" => Curve.Z,
        var other => throw FlagValues.Invalid(_curve, other, "hilbert or z"),
    };

    private char? ReadMark(ParseResult parsed) => parsed.Text(_decimal) switch
    {
        null => null,
        "." or "point" or "dot" => '.',
        "," or "comma" => ',',
        var other => throw FlagValues.Invalid(_decimal, other, "a point or a comma"),
    };

    private Encoding? ReadEncoding(ParseResult parsed) => parsed.Text(_encoding) is { } name ? EncodingNamed(name) : null;

    private Encoding EncodingNamed(string name)
    {
        var known = name.ToLowerInvariant().Replace("-", "").Replace("_", "") switch
        {
            "utf8" or "utf8sig" => "utf-8",
            "utf16" or "utf16le" => "utf-16",
            "utf16be" => "utf-16be",
            "latin1" => "iso-8859-1",
            ['c', 'p', '1', '2', '5', var last] => $"windows-125{last}",
            _ => name,
        };
        try
        {
            return CodePagesEncodingProvider.Instance.GetEncoding(known) ?? Encoding.GetEncoding(known);
        }
        catch (Exception error) when (error is ArgumentException or NotSupportedException)
        {
            throw FlagValues.Invalid(_encoding, name, "utf-8, utf-16le, utf-16be, or a code page such as windows-1252");
        }
    }
}
