using System.Buffers;
using System.Text;
using HistoSort.Host.Terminal;
using HistoSort.Platform;
using HistoSort.Records.Lines;
using HistoSort.Records.Locales;
using HistoSort.Sorting.Memory;
using HistoSort.Storage.Compression;
using HistoSort.Storage.Input;
using HistoSort.Storage.Output;

namespace HistoSort.Host.Commands;

/// <summary><c>--debug</c>: the sorted lines, each followed by one line of underscores for each comparison.</summary>
internal static class KeyMarks
{
    /// <summary>Sorts into a private file, and prints that with its marks.</summary>
    public static SortReport SortAndPrint(FileSortOptions options, CancellationToken cancellation)
    {
        var format = options is { Format: LineFormat lines, Output: null, Count: false, Checkpoint: null }
            ? lines
            : throw new SortException(
                "--debug prints plain lines, so it does not go with -o, --parts, --count, --checkpoint, --by or --format");
        var locale = Locale.Open(format.Locale);
        Messages.Write(locale is null or { CollatesAsC: true } ? "text is ordered by its bytes" : $"text is ordered as in '{locale.Name}'");
        var folder = IoError.WhileWriting(Path.GetTempPath(), () => Directory.CreateTempSubdirectory("histosort-"));
        try
        {
            var sorted = Path.Join(folder.FullName, "sorted");
            var report = FileSort.Sort(options with { Output = sorted }, null, cancellation);
            using var input = InputSet.Open([sorted], format, options.Unique, rule: Decompression.Never);
            Print(input, locale, cancellation);
            return report;
        }
        finally
        {
            folder.Delete(recursive: true);
        }
    }

    private static void Print(InputSet input, Locale? locale, CancellationToken cancellation)
    {
        var format = (LineRecords)input.Format;
        using var output = new OutputFile(null);
        var text = new BufferedStream(output.Stream, 64 << 10);
        text.Write(format.Header.Span);
        using var reader = new RecordReader(input, input.Files[0], cancellation: cancellation);
        while (reader.MoveNext())
        {
            byte[] padded = [.. reader.Record, .. new byte[NativeBuffer.Padding]];
            var line = padded.AsSpan(0, reader.Record.Length - 1);
            var ranges = format.ComparedRanges(line);
            line.Replace((byte)'\t', (byte)'>');
            text.Write([.. line, (byte)'\n']);
            foreach (var range in ranges)
            {
                var marks = Width(line[range], locale) is > 0 and var width ? new string('_', width) : "^ no match for key";
                text.Write(Encoding.ASCII.GetBytes($"{new string(' ', Width(line[..range.Start], locale))}{marks}\n"));
            }
        }

        text.Flush();
    }

    // The columns that a terminal gives the text.
    private static int Width(ReadOnlySpan<byte> text, Locale? locale)
    {
        var width = 0;
        for (int size; !text.IsEmpty; text = text[size..])
        {
            if (text[0] >= 0x80 && locale is { IsUtf8: true } && Rune.DecodeFromUtf8(text, out var rune, out size) == OperationStatus.Done)
            {
                width += locale.Native.Width(rune) is >= 0 and var columns ? columns : Rune.IsControl(rune) ? 0 : 1;
            }
            else
            {
                (width, size) = (width + (text[0] is < 0x20 or 0x7F ? 0 : 1), 1);
            }
        }

        return width;
    }
}
