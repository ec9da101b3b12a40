using System.Buffers;
using System.CommandLine;
using System.Text;
using System.Text.Json;
using System.Text.Unicode;
using HistoSort.Host.Flags;
using HistoSort.Host.Terminal;
using HistoSort.Parquet;
using HistoSort.Platform;
using HistoSort.Storage.Output;

namespace HistoSort.Host.Commands;

internal sealed class QuantilesCommand(Command command)
{
    private const string Shares = "shares from 0 to 1, such as 0.5,0.99";

    private readonly Option _at = command.AddList("--at", null, "Q,...", $"The quantiles: {Shares}");
    private readonly Option _json = command.AddSwitch("--json", null, "Print each quantile's rank, key and record as JSON");
    private readonly JobFlags _job = new(command);

    public static Command Create()
    {
        var command = new Command("quantiles", "Print the records at given quantiles, without writing the sorted whole");
        command.SetAction(new QuantilesCommand(command).RunAsync);
        return command;
    }

    // A table in UTF-16 or a code page is no text to a terminal, but a line is printed whatever it holds.
    private static bool IsText(FileFormat format, ReadOnlySpan<byte> record) =>
        format is LineFormat || (format is not (BinaryFormat or ParquetFormat) && Utf8.IsValid(record) && !record.Contains((byte)0));

    private static void WriteLines(IReadOnlyList<FileQuantile> quantiles, FileFormat format, ArrayBufferWriter<byte> output)
    {
        foreach (var quantile in quantiles)
        {
            output.Write(Encoding.ASCII.GetBytes($"{quantile.At}\t"));
            output.Write(IsText(format, quantile.Record.Span) ? quantile.Record.Span : Encoding.UTF8.GetBytes(quantile.Key + '\n'));
        }
    }

    private static void WriteJson(IReadOnlyList<FileQuantile> quantiles, FileFormat format, ArrayBufferWriter<byte> output)
    {
        using var json = new Utf8JsonWriter(output, JsonOutput.Style);
        json.WriteStartArray();
        foreach (var quantile in quantiles)
        {
            var record = quantile.Record.Span;
            json.WriteStartObject();
            json.WriteNumber("at", quantile.At);
            json.WriteNumber("rank", quantile.Rank);
            json.WriteString("key", quantile.Key);
            json.WriteString(
                "record",
                IsText(format, record) ? Encoding.UTF8.GetString(format is LineFormat ? record[..^1] : record.TrimEnd("\r\n"u8)) : null);
            json.WriteEndObject();
        }

        json.WriteEndArray();
        json.Flush();
        output.Write("\n"u8);
    }

    private async Task<int> RunAsync(ParseResult parsed, CancellationToken cancellation)
    {
        double[] at = parsed.Has(_at)
            ? [.. parsed.All(_at).SelectMany(list => list.Split(','))
                .Select(text => FlagValues.Number(_at, text, share => share is >= 0 and <= 1, Shares))]
            : throw new SortException($"quantiles needs --at with {Shares}");
        var options = _job.Read(parsed);
        if (options.Unique)
        {
            throw new SortException(
                "quantiles count every record, so -u does not apply; pipe 'histosort sort -u' into it for those of the distinct keys");
        }

        var quantiles = await FileSort.QuantilesAsync(options, at, cancellation);
        Messages.WarnAll(quantiles[0].Warnings);
        var text = new ArrayBufferWriter<byte>();
        if (parsed.Has(_json))
        {
            WriteJson(quantiles, options.Format, text);
        }
        else
        {
            WriteLines(quantiles, options.Format, text);
        }

        using var output = new OutputFile(null);
        output.Stream.Write(text.WrittenSpan);
        return ExitCode.Success;
    }
}
