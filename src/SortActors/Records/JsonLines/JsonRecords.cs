using System.Buffers;
using System.Runtime.CompilerServices;
using System.Text;
using System.Text.Json;
using HistoSort.Platform;
using HistoSort.Records.Columns;
using HistoSort.Records.Curves;
using HistoSort.Records.Hive;
using HistoSort.Sorting.Memory;

namespace HistoSort.Records.JsonLines;

/// <summary>The lines of a JSON Lines file whose keys are settled.</summary>
/// <param name="encoding">The file's encoding.</param>
/// <param name="keys">The keys.</param>
/// <param name="mark">The byte-order mark, if there is one.</param>
/// <param name="lineEnd">The file's own line end. Its last character ends every line.</param>
internal sealed class JsonRecords(TextEncoding encoding, JsonKey[] keys, byte[] mark, string lineEnd) : RecordFormat
{
    public const string FormatName = "jsonl";

    private readonly JsonPaths _paths = new(keys.Select(key => key.Path));
    private readonly byte[] _lineEnd = encoding.Encode(lineEnd);
    private readonly char _terminator = lineEnd[^1];
    private readonly bool _keepsSpellings = Array.Exists(keys, key => key.Encoder.KeepsSpelling);

    public HeadNotes Notes { get; init; } = HeadNotes.None;

    /// <summary>The partition columns that the inputs' lines get.</summary>
    public HiveColumn[] Added { get; init; } = [];

    public override string Name => FormatName;

    public override IReadOnlyList<string> KeyWarnings => Notes.Warnings;

    public override string Extension => ".jsonl";

    public override string? LocaleName => keys.Select(key => key.Encoder.LocaleName).FirstOrDefault(name => name is not null);

    public override KeyShape Shape => RowWriter.ShapeOf(Curve);

    public override ReadOnlyMemory<byte> Header => mark;

    public override IReadOnlyDictionary<string, string> Inferred
    {
        get
        {
            var inferred = new Dictionary<string, string> { ["format"] = FormatName, ["encoding"] = encoding.Name };
            foreach (var key in keys)
            {
                inferred[$"column {key.Path}"] = key.Description;
            }

            return inferred;
        }
    }

    public static RecordFormat Read(BinaryReader reader) =>
        new JsonRecords(TextEncoding.Read(reader), reader.ReadList(() => JsonKey.Read(reader)), reader.ReadBlob(), reader.ReadString());

    public override void Write(BinaryWriter writer)
    {
        encoding.Write(writer);
        writer.WriteList(keys, key => key.Write(writer));
        writer.WriteBlob(mark);
        writer.Write(lineEnd);
    }

    public override int Preamble(IInputHead input, bool isFirst)
    {
        if (isFirst)
        {
            return mark.Length;
        }

        var length = encoding.MarkOfLater(input);
        JsonHead.RefuseArray(input, encoding, length, keys.Select(key => key.Path));
        return length;
    }

    public override AddedCells? CellsOf(HivePartition partition) =>
        AddedCells.Of(0, Added, column => JsonAddedCells.Member(column, column[partition], encoding));

    public override void AddCells(ReadOnlySpan<byte> records, AddedCells cells, IBufferWriter<byte> output) =>
        JsonAddedCells.Add(encoding, _terminator, records, cells, output);

    public override int LastBoundary(ReadOnlySpan<byte> data) =>
        encoding.LastIndexOf(data, _terminator) is >= 0 and var at ? at + encoding.Unit : 0;

    public override int GuessBoundary(ReadOnlySpan<byte> window, long distance)
    {
        var skipped = (int)Math.Min(distance % encoding.Unit, window.Length);
        return encoding.IndexOf(window[skipped..], _terminator) is >= 0 and var at ? skipped + at + encoding.Unit : -1;
    }

    public override ReadOnlySpan<byte> MissingTerminator(ReadOnlySpan<byte> data) =>
        data.IsEmpty || encoding.At(data, data.Length - encoding.Unit) == _terminator ? default : _lineEnd;

    public override long? CountLines(ReadOnlySpan<byte> data) => encoding.Count(data, _terminator);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override int Parse(ReadOnlySpan<byte> data, RecordBatch batch)
    {
        encoding.CheckWhole(data);
        var reader = new JsonLineReader(encoding, _terminator, _paths, keys.Length);
        var (values, scratch, start, nextSample) = (reader.Values, new Scratch(), 0, 0);
        var rows = new RowWriter(batch, Curve, keys.Length);
        while (start < data.Length && rows.HasRoom)
        {
            var line = reader.Read(data, start, out var recordLength);
            if (batch.Count == nextSample)
            {
                nextSample += Sample(line, values, scratch, batch, start);
            }

            // Where the line was not transcoded, the data goes on after it, and short values may read into that.
            var onward = line.Overlaps(data) ? data[start..] : line;
            var written = rows.Start;
            for (var i = 0; i < keys.Length; rows.EndColumn(written), i++)
            {
                if (keys[i].TryShort(onward, values[i], batch.KeySpaceAfter(written, ShortValues.Window)) is > 0
                    and var length)
                {
                    written += length;
                    continue;
                }

                var text = JsonText.Of(line, values[i], scratch);
                var room = batch.KeySpace(written + keys[i].Encoder.Room(text), written);
                written += keys[i].Encode(values[i].Type, text, room[written..], out var fits);
                if (!fits)
                {
                    batch.NoteConversionError(start, i);
                }
                else if (values[i].Type == JsonTokenType.None)
                {
                    NoteMissing(line, batch, start, i);
                }
            }

            written = _keepsSpellings ? AddSpellings(line, values, scratch, batch, written) : written;
            rows.Add(written, data.Slice(start, recordLength));
            start += recordLength;
        }

        rows.Flush();
        batch.Note(Finding.Row, 0, count: batch.Count);
        return start;
    }

    public override string DescribeKey(ReadOnlySpan<byte> record)
    {
        var (values, scratch, texts) = (new JsonValue[keys.Length], new Scratch(), new string[keys.Length]);
        var line = encoding.ToUtf8(record, new Scratch());
        _paths.Find(line, values, scratch);
        for (var i = 0; i < keys.Length; i++)
        {
            texts[i] = values[i] == default ? "null" : Encoding.UTF8.GetString(JsonText.Of(line, values[i], scratch));
        }

        return string.Join(',', texts);
    }

    public override CountColumn Counts(bool isPresent = false) => new JsonCounts(this, encoding);

    public override string DescribeConversionError(int key) => keys[key].ConversionErrorWarning;

    public override void ThrowIfKeyIsMissing(Findings findings) => Notes.ThrowIfKeyIsMissing(findings);

    public override IEnumerable<string> Doubts(Findings findings) => GuessedTypes.Doubts(keys.Select(key => key.Encoder), findings);

    private static void NoteMissing(ReadOnlySpan<byte> line, RecordBatch batch, int start, int key)
    {
        batch.Note(Finding.MissingKey, start, key);
        if (key == 0 && line.TrimStart(" \t\r\n"u8).IsEmpty)
        {
            batch.Note(Finding.BlankRow, start);
        }
    }

    // Returns the step to the next sampled line.
    private int Sample(ReadOnlySpan<byte> line, JsonValue[] values, Scratch scratch, RecordBatch batch, int start)
    {
        for (var i = 0; i < keys.Length; i++)
        {
            if (values[i].Type == JsonTokenType.String && GuessedTypes.IsSampled(keys[i].Encoder))
            {
                GuessedTypes.Sample(keys[i].Encoder, JsonText.Of(line, values[i], scratch), batch, start, i);
            }
        }

        return GuessedTypes.Step(batch.Count);
    }

    // They follow all the keys, so they only part lines that would tie.
    private int AddSpellings(ReadOnlySpan<byte> line, JsonValue[] values, Scratch scratch, RecordBatch batch, int written)
    {
        for (var i = 0; i < keys.Length; i++)
        {
            if (keys[i].Encoder.KeepsSpelling)
            {
                var text = values[i].Type == JsonTokenType.Null ? default : JsonText.Of(line, values[i], scratch);
                written += keys[i].Encoder.EncodeSpelling(
                    text, batch.KeySpaceAfter(written, keys[i].Encoder.Room(text)));
            }
        }

        return written;
    }
}
