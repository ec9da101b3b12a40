using System.Globalization;
using System.Runtime.CompilerServices;
using System.Text;
using HistoSort.Platform;
using HistoSort.Records.Columns;
using HistoSort.Sorting.Memory;

namespace HistoSort.Records.Csv;

/// <summary>A key of a CSV file: the index of its cell in a row, and how to read that cell.</summary>
internal readonly record struct CsvKey(int Cell, ValueEncoder Encoder);

/// <summary>The rows of a CSV file whose dialect and keys are settled.</summary>
internal sealed class CsvRecords(CsvScanner scanner, CsvBoundaries boundaries, CsvKey[] keys, CsvHeader header, byte[] lineEnd)
    : RecordFormat
{
    public const string FormatName = "csv";

    private readonly int _cellsNeeded = keys.Max(key => key.Cell) + 1;
    private readonly int _unit = scanner.Encoding.Unit;
    private readonly bool _cellsAreBare = scanner is { Encoding.Unit: 1, Padded: false };

    public override string Name => FormatName;

    public override string Extension => scanner.Delimiter == '\t' ? ".tsv" : ".csv";

    public override KeyShape Shape => default;

    public override ReadOnlyMemory<byte> Header => header.Bytes;

    public override bool GuessesMayFail => true;

    public override IReadOnlyDictionary<string, string> Inferred
    {
        get
        {
            var inferred = new Dictionary<string, string>
            {
                ["format"] = FormatName,
                ["encoding"] = scanner.Encoding.Name,
                ["delimiter"] = CsvSniffer.Describe(scanner.Delimiter),
                ["header lines"] = scanner.CountLines(header.Bytes).ToString(CultureInfo.InvariantCulture),
            };
            foreach (var key in keys)
            {
                inferred[$"column {key.Encoder.Column.Name}"] = key.Encoder.Description;
            }

            return inferred;
        }
    }

    public static RecordFormat Read(BinaryReader reader)
    {
        var scanner = new CsvScanner(TextEncoding.Read(reader), (char)reader.ReadByte(), reader.ReadBoolean());
        return new CsvRecords(
            scanner,
            new CsvBoundaries(scanner, reader.ReadInt32(), reader.ReadBoolean()),
            reader.ReadList(() => new CsvKey(reader.ReadInt32(), ValueEncoder.Read(reader))),
            CsvHeader.Read(reader),
            reader.ReadBlob());
    }

    public override void Write(BinaryWriter writer)
    {
        scanner.Encoding.Write(writer);
        writer.Write((byte)scanner.Delimiter);
        writer.Write(scanner.Padded);
        writer.Write(boundaries.Width);
        writer.Write(boundaries.HasMultilineCells);
        writer.WriteList(keys, key =>
        {
            writer.Write(key.Cell);
            key.Encoder.Write(writer);
        });
        header.Write(writer);
        writer.WriteBlob(lineEnd);
    }

    public override int Preamble(IInputHead input, bool isFirst) =>
        isFirst ? input.Peek(header.Bytes.Length).Length : header.Skip(input, scanner, boundaries.Width);

    public override int LastBoundary(ReadOnlySpan<byte> data) => boundaries.Last(data);

    public override int GuessBoundary(ReadOnlySpan<byte> window, long distance) => boundaries.Guess(window, distance);

    public override ReadOnlySpan<byte> MissingTerminator(ReadOnlySpan<byte> data) =>
        data.IsEmpty || scanner.Encoding.At(data, data.Length - scanner.Encoding.Unit) is '\r' or '\n' ? default : lineEnd;

    public override long? CountLines(ReadOnlySpan<byte> data) => scanner.CountLines(data);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override int Parse(ReadOnlySpan<byte> data, RecordBatch batch)
    {
        scanner.Encoding.CheckWhole(data);
        var (ends, scratch, start) = (new int[_cellsNeeded], new Scratch(), 0);
        while (start < data.Length && !batch.IsFull)
        {
            var row = scanner.Scan(data, start, ends);
            if (row.BrokenQuote >= 0)
            {
                throw new BadRecordException(
                    row.BrokenQuote, "a quote opens here and never closes; close it, or quote the cell and double the quotes in it");
            }

            var written = 0;
            for (var i = 0; i < keys.Length; i++)
            {
                var (from, to) = Cell(start, row.Cells, ends, keys[i].Cell);
                var quotes = to - from > 2 && data[from] == '"' && data[to - 1] == '"' ? 1 : 0;
                var room = batch.KeySpace(written + ShortValues.Window, written)[written..];
                var length = _cellsAreBare ? keys[i].Encoder.TryShort(data, from + quotes, to - from - (2 * quotes), room) : 0;
                written += length > 0 ? length : Encode(scanner.Value(data[from..to], scratch), i, batch, written, start);
            }

            batch.Add(written, data[start..row.Next]);
            start = row.Next;
        }

        return start;
    }

    public override string DescribeKey(ReadOnlySpan<byte> record)
    {
        var (ends, scratch, values) = (new int[_cellsNeeded], new Scratch(), new string[keys.Length]);
        var cells = scanner.Scan(record, 0, ends).Cells;
        for (var i = 0; i < keys.Length; i++)
        {
            var (from, to) = Cell(0, cells, ends, keys[i].Cell);
            values[i] = Encoding.UTF8.GetString(scanner.Value(record[from..to], scratch));
        }

        return string.Join(',', values);
    }

    public override string DescribeConversionError(int key) => keys[key].Encoder.ConversionErrorWarning;

    // Where a cell lies. One past the row's end is empty.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private (int From, int To) Cell(int start, int cells, int[] ends, int cell) =>
        cell < cells ? (cell == 0 ? start : ends[cell - 1] + _unit, ends[cell]) : default;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int Encode(ReadOnlySpan<byte> value, int key, RecordBatch batch, int written, int row)
    {
        var length = keys[key].Encoder.Encode(
            value, batch.KeySpace(written + ColumnKey.MaxLength(value.Length), written)[written..], out var fits);
        if (!fits)
        {
            batch.NoteConversionError(row, key);
        }

        return length;
    }
}
