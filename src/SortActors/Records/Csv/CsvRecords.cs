using System.Buffers;
using System.Globalization;
using System.Runtime.CompilerServices;
using System.Text;
using HistoSort.Platform;
using HistoSort.Records.Columns;
using HistoSort.Records.Curves;
using HistoSort.Records.Hive;
using HistoSort.Sorting.Memory;

namespace HistoSort.Records.Csv;

/// <summary>A key of a CSV file: the index of its cell in a row, and how to read that cell.</summary>
internal readonly record struct CsvKey(int Cell, ValueEncoder Encoder);

/// <summary>The rows of a CSV file whose dialect and keys are settled.</summary>
internal sealed class CsvRecords(CsvRowCheck check, CsvBoundaries boundaries, CsvKey[] keys, CsvHeader header, byte[] lineEnd)
    : RecordFormat
{
    public const string FormatName = "csv";

    private readonly CsvScanner _scanner = check.Scanner;
    private readonly int _cellsNeeded = keys.Max(key => key.Cell) + 1;
    private readonly int _unit = check.Scanner.Encoding.Unit;
    private readonly bool _keepsSpellings = Array.Exists(keys, key => key.Encoder.KeepsSpelling);

    // Whether a short cell's value is its bytes, less any quotes around them.
    private readonly bool _cellsAreBare = check.Scanner is { Encoding.Unit: 1, Padded: false, Quote: not CsvQuote.Backslash };
    private readonly int _quoteWidth = check.Scanner.Quote == CsvQuote.None ? 0 : 1;

    public HeadNotes Notes { get; init; } = HeadNotes.None;

    /// <summary>Set if the inputs' rows are narrower than this format's.</summary>
    public CsvAddedCells? Added { get; init; }

    public override string Name => FormatName;

    public override IReadOnlyList<string> KeyWarnings => Notes.Warnings;

    public override string Extension => _scanner.Delimiter == '\t' ? ".tsv" : ".csv";

    public override string? LocaleName => keys.Select(key => key.Encoder.LocaleName).FirstOrDefault(name => name is not null);

    public override KeyShape Shape => RowWriter.ShapeOf(Curve);

    public override ReadOnlyMemory<byte> Header => header.Bytes;

    public override bool GuessesMayFail => true;

    public override IReadOnlyDictionary<string, string> Inferred
    {
        get
        {
            var inferred = new Dictionary<string, string>
            {
                ["format"] = FormatName,
                ["encoding"] = _scanner.Encoding.Name,
                ["delimiter"] = CsvSniffer.Describe(_scanner.Delimiter),
                ["quote"] = _scanner.Quote switch { CsvQuote.None => "none", CsvQuote.Backslash => "backslash", _ => "double" },
                ["header lines"] = _scanner.CountLines(header.Bytes).ToString(CultureInfo.InvariantCulture),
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
        var doubled = new CsvScanner(TextEncoding.Read(reader), (char)reader.ReadByte(), reader.ReadBoolean());
        var (width, hasMultilineCells) = (reader.ReadInt32(), reader.ReadBoolean());
        var keys = reader.ReadList(() => new CsvKey(reader.ReadInt32(), ValueEncoder.Read(reader)));
        var (header, lineEnd) = (CsvHeader.Read(reader), reader.ReadBlob());

        // What release 0.2 saved ends here.
        var check = reader.BaseStream.ReadByte() is >= 0 and var quote
            ? CsvRowCheck.Read(reader, doubled.With((CsvQuote)quote))
            : new CsvRowCheck(doubled, width, width, DigitColumns: 0);
        return new CsvRecords(check, new CsvBoundaries(check.Scanner, width, hasMultilineCells), keys, header, lineEnd);
    }

    public override void Write(BinaryWriter writer)
    {
        _scanner.Encoding.Write(writer);
        writer.Write((byte)_scanner.Delimiter);
        writer.Write(_scanner.Padded);
        writer.Write(boundaries.Width);
        writer.Write(boundaries.HasMultilineCells);
        writer.WriteList(keys, key =>
        {
            writer.Write(key.Cell);
            key.Encoder.Write(writer);
        });
        header.Write(writer);
        writer.WriteBlob(lineEnd);
        writer.Write((byte)_scanner.Quote);
        check.Write(writer);
    }

    public override int Preamble(IInputHead input, bool isFirst) =>
        (Added?.InputHeader ?? header) is var own && isFirst
            ? input.Peek(own.Bytes.Length).Length
            : own.Skip(input, _scanner, boundaries.Width);

    public override AddedCells? CellsOf(HivePartition partition) => Added?.For(partition, _scanner);

    public override void AddCells(ReadOnlySpan<byte> records, AddedCells cells, IBufferWriter<byte> output) =>
        CsvAddedCells.Add(_scanner, records, cells, output);

    public override int LastBoundary(ReadOnlySpan<byte> data) => boundaries.Last(data);

    public override int GuessBoundary(ReadOnlySpan<byte> window, long distance) => boundaries.Guess(window, distance);

    public override ReadOnlySpan<byte> MissingTerminator(ReadOnlySpan<byte> data) =>
        data.IsEmpty || _scanner.Encoding.At(data, data.Length - _scanner.Encoding.Unit) is '\r' or '\n' ? default : lineEnd;

    public override long? CountLines(ReadOnlySpan<byte> data) => _scanner.CountLines(data);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override int Parse(ReadOnlySpan<byte> data, RecordBatch batch)
    {
        _scanner.Encoding.CheckWhole(data);
        var (ends, scratch, start) = (new int[_cellsNeeded], new Scratch(), 0);
        var (usual, nextSample) = (check.Usual, 0);
        var rows = new RowWriter(batch, Curve, keys.Length);
        while (start < data.Length && rows.HasRoom)
        {
            var row = _scanner.Scan(data, start, ends);
            if (row.Cells != usual || row.BrokenQuote >= 0 || row.StrayQuotes > 0 || row.IsMultiline)
            {
                Examine(data, start, row, batch);
            }

            if (batch.Count == nextSample)
            {
                nextSample += Sample(data, start, row.Cells, ends, scratch, batch);
            }

            var written = rows.Start;
            for (var i = 0; i < keys.Length; rows.EndColumn(written), i++)
            {
                var (from, to) = Cell(start, row.Cells, ends, keys[i].Cell);
                var quotes = to - from > 2 && data[from] == '"' && data[to - 1] == '"' ? _quoteWidth : 0;
                var room = batch.KeySpaceAfter(written, ShortValues.Window);
                var length = _cellsAreBare ? keys[i].Encoder.TryShort(data, from + quotes, to - from - (2 * quotes), room) : 0;
                written += length > 0 ? length : Encode(_scanner.Value(data[from..to], scratch), i, batch, written, start, row.Cells);
            }

            written = _keepsSpellings ? AddSpellings(data, start, row.Cells, ends, scratch, batch, written) : written;
            rows.Add(written, data[start..row.Next]);
            start = row.Next;
        }

        rows.Flush();
        batch.Note(Finding.Row, 0, count: batch.Count);
        return start;
    }

    public override string DescribeKey(ReadOnlySpan<byte> record)
    {
        var (ends, scratch, values) = (new int[_cellsNeeded], new Scratch(), new string[keys.Length]);
        var cells = _scanner.Scan(record, 0, ends).Cells;
        for (var i = 0; i < keys.Length; i++)
        {
            var (from, to) = Cell(0, cells, ends, keys[i].Cell);
            values[i] = Encoding.UTF8.GetString(_scanner.Value(record[from..to], scratch));
        }

        return string.Join(',', values);
    }

    public override CountColumn Counts(bool isPresent = false)
    {
        var columns = header.Names is { Count: > 0 } names ? names.Count : check.Usual;
        return _scanner.Delimiter == CsvScanner.NoDelimiter
            ? throw new SortException("--count adds a column, and this table has no delimiter to put before it; pass --delimiter")
            : boundaries.Width > columns
            ? throw new SortException("--count adds a column, but the rows have more cells than the header has names; name them all")
            : isPresent ? new CsvCounts(this, _scanner, Math.Max(1, columns - 1))
            : new CsvCounts(new CsvRecords(check, boundaries, keys, CsvCounts.Extend(header, _scanner), lineEnd), _scanner, columns);
    }

    public override string DescribeConversionError(int key) => keys[key].Encoder.ConversionErrorWarning;

    public override void ThrowIfKeyIsMissing(Findings findings) => Notes.ThrowIfKeyIsMissing(findings);

    public override IEnumerable<string> Doubts(Findings findings) =>
        CsvRowCheck.Doubts(findings).Concat(GuessedTypes.Doubts(keys.Select(key => key.Encoder), findings));

    private void Examine(ReadOnlySpan<byte> data, int start, CsvRow row, RecordBatch batch)
    {
        if (row.BrokenQuote >= 0)
        {
            throw new BadRecordException(row.BrokenQuote, _scanner.Encoding.At(data, row.BrokenQuote) == '"'
                ? "a quote opens here and never closes; close it, or pass --quote none if quotes are ordinary characters, "
                    + "or --quote backslash if a backslash escapes them"
                : "a backslash escapes the file's last line end; double it, or pass --quote double if backslashes are ordinary characters");
        }

        if (check.Examine(data[start..row.Next], row, keys) is { } finding)
        {
            batch.Note(finding, start);
        }
    }

    // Returns the step to the next sampled row.
    private int Sample(ReadOnlySpan<byte> data, int start, int cells, int[] ends, Scratch scratch, RecordBatch batch)
    {
        for (var i = 0; i < keys.Length; i++)
        {
            if (GuessedTypes.IsSampled(keys[i].Encoder))
            {
                var (from, to) = Cell(start, cells, ends, keys[i].Cell);
                GuessedTypes.Sample(keys[i].Encoder, _scanner.Value(data[from..to], scratch), batch, start, i);
            }
        }

        return GuessedTypes.Step(batch.Count);
    }

    // They follow all the keys, so they only part rows that would tie.
    private int AddSpellings(ReadOnlySpan<byte> data, int start, int cells, int[] ends, Scratch scratch, RecordBatch batch, int written)
    {
        foreach (var (cell, encoder) in keys)
        {
            if (encoder.KeepsSpelling)
            {
                var (from, to) = Cell(start, cells, ends, cell);
                var value = _scanner.Value(data[from..to], scratch);
                written += encoder.EncodeSpelling(value, batch.KeySpaceAfter(written, encoder.Room(value)));
            }
        }

        return written;
    }

    // Where a cell lies. One past the row's end is empty.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private (int From, int To) Cell(int start, int cells, int[] ends, int cell) =>
        cell < cells ? (cell == 0 ? start : ends[cell - 1] + _unit, ends[cell]) : default;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int Encode(ReadOnlySpan<byte> value, int key, RecordBatch batch, int written, int row, int cells)
    {
        var length = keys[key].Encoder.Encode(
            value, batch.KeySpaceAfter(written, keys[key].Encoder.Room(value)), out var fits);
        if (!fits)
        {
            batch.NoteConversionError(row, key);
        }
        else if (keys[key].Cell >= cells)
        {
            batch.Note(Finding.MissingKey, row, key);
        }

        return length;
    }
}
