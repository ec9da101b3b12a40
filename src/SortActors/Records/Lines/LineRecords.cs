using System.Buffers.Binary;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Text;
using HistoSort.Platform;
using HistoSort.Records.Keys;
using HistoSort.Records.Locales;
using HistoSort.Sorting.Memory;

namespace HistoSort.Records.Lines;

/// <summary>Lines as records: a <see cref="LineFormat"/> with its header read.</summary>
internal sealed class LineRecords : RecordFormat
{
    public const string FormatName = "lines";

    // Lines found at a time: few enough that they are still in the nearest cache when their keys are made.
    private const int Chunk = 256;

    // Set beside the saved ordering when a locale, a salt and a header prefix follow the fields that release 0.2 saved.
    private const int Extended = 1 << 30;

    private readonly LineFormat _format;
    private readonly bool _unique;
    private readonly LineHeader _header;
    private readonly byte _terminator;
    private readonly Locale? _locale;
    private readonly byte[] _salt;
    private readonly LineKeyEncoder[] _keys;

    // The whole line is compared, largest first or in a locale's order. The record cannot serve as that part of the key.
    private readonly bool _encodesLine;

    public LineRecords(LineFormat format, bool unique, byte[] header, Locale? locale = null, byte[]? salt = null)
    {
        (_format, _unique, _header, _terminator, _locale) = (format, unique, new LineHeader(format, header), format.Terminator, locale);
        _salt = salt ?? [];
        _keys = Array.ConvertAll(
            LineKey.ParseAll(format.Keys, format.Ordering), key => new LineKeyEncoder(key, format.Separator, locale, _salt));
        _encodesLine = ComparesLine && (IsReversed || locale?.Collation is not null);
        Shape = ComparesLine && !_encodesLine
            ? new KeyShape(IncludesRecord: true, Trailer: 1)
            : new KeyShape(IncludesRecord: false, EndsWithGroupLength: _encodesLine && _keys.Length > 0);
    }

    public override string Name => FormatName;

    public override string Extension => ".txt";

    public override KeyShape Shape { get; }

    public override string? LocaleName => _locale?.Name;

    public override ReadOnlyMemory<byte> Header => _header.Bytes;

    public override bool HeaderOnEveryPart => _format.HeaderPrefix is not null;

    public override bool InputsShareHeader => false;

    public override IReadOnlyList<string> Warnings => _header.Warnings;

    public override bool HasUnequalTies => _keys.Length == 0 && _locale?.Collation is not null;

    private bool ComparesLine => _keys.Length == 0 || !(_unique || _format.Stable);

    private bool IsReversed => (_format.Ordering & LineOrdering.Reverse) != 0;

    public static RecordFormat Read(BinaryReader reader)
    {
        var keys = new List<string>();
        for (var count = reader.ReadInt32(); keys.Count < count;)
        {
            keys.Add(reader.ReadString());
        }

        var ordering = reader.ReadInt32();
        var isExtended = (ordering & Extended) != 0;
        var format = new LineFormat
        {
            Keys = keys,
            Ordering = (LineOrdering)(ordering & ~Extended),
            Separator = reader.ReadBoolean() ? reader.ReadByte() : null,
            Stable = reader.ReadBoolean(),
            ZeroTerminated = reader.ReadBoolean(),
            HeaderLines = reader.ReadInt32(),
            HeaderPrefix = isExtended ? reader.ReadOptional() : null,
        };
        var (unique, header) = (reader.ReadBoolean(), reader.ReadBytes(reader.ReadInt32()));
        return isExtended ? new LineRecords(format, unique, header, Locale.Read(reader), reader.ReadBlob()) : new(format, unique, header);
    }

    public override RecordFormat AsUnique() => new LineRecords(_format, unique: true, _header.Bytes, _locale, _salt);

    public override CountColumn Counts(bool isPresent = false) => new LineCounts(this);

    public override void Write(BinaryWriter writer)
    {
        writer.Write(_format.Keys.Count);
        foreach (var key in _format.Keys)
        {
            writer.Write(key);
        }

        var isExtended = _format.HeaderPrefix is not null || _locale is not null || _salt.Length > 0;
        writer.Write((int)_format.Ordering | (isExtended ? Extended : 0));
        writer.Write(_format.Separator.HasValue);
        if (_format.Separator is { } separator)
        {
            writer.Write(separator);
        }

        writer.Write(_format.Stable);
        writer.Write(_format.ZeroTerminated);
        writer.Write(_format.HeaderLines);
        if (isExtended)
        {
            writer.WriteOptional(_format.HeaderPrefix);
        }

        writer.Write(_unique);
        writer.Write(_header.Bytes.Length);
        writer.Write(_header.Bytes);
        if (isExtended)
        {
            Locale.Write(writer, _locale);
            writer.WriteBlob(_salt);
        }
    }

    public override int Preamble(IInputHead input, bool isFirst) => _header.Skip(input, isFirst);

    public override int LastBoundary(ReadOnlySpan<byte> data) => data.LastIndexOf(_terminator) + 1;

    public override int GuessBoundary(ReadOnlySpan<byte> window, long distance) =>
        window.IndexOf(_terminator) is >= 0 and var end ? end + 1 : -1;

    public override ReadOnlySpan<byte> MissingTerminator(ReadOnlySpan<byte> data) =>
        data.IsEmpty || data[^1] == _terminator ? default : new ReadOnlySpan<byte>(in _terminator);

    public override long? CountLines(ReadOnlySpan<byte> data) => data.Count(_terminator);

    public override int Parse(ReadOnlySpan<byte> data, RecordBatch batch)
    {
        Span<int> ends = stackalloc int[Chunk + LineScan.Block];
        var at = 0;
        while (at < data.Length && !batch.IsFull)
        {
            var found = ends[..LineScan.FindEnds(data, at, _terminator, ends)];
            if (found.IsEmpty)
            {
                throw new BadRecordException(at, "the line has no end; the file may have changed while it was read");
            }

            at = _locale?.Collation is { } collation ? AddCollated(data, at, found, collation, batch)
                : _keys.Length == 0 && !_encodesLine ? batch.AddInPlace(data, at, found)
                : AddKeyed(data, at, found, batch);
        }

        return at;
    }

    public override string DescribeKey(ReadOnlySpan<byte> record)
    {
        var padded = new byte[record.Length + NativeBuffer.Padding];
        record.CopyTo(padded);
        var length = record.EndsWith(_terminator) ? record.Length - 1 : record.Length;
        return _keys.Length == 0
            ? Encoding.UTF8.GetString(padded, 0, length)
            : string.Join(' ', _keys.Select(key => Encoding.UTF8.GetString(key.Find(padded.AsSpan(0, length))).TrimStart(' ', '\t')));
    }

    /// <summary>Null where text compares as bytes, since keys cost little there.</summary>
    public LineComparer? CreateComparer() =>
        _locale?.Collation is { } collation ? new LineComparer(_keys, collation, ComparesLine, IsReversed) : null;

    /// <summary>The same lines, each as its own key.</summary>
    public LineRecords WithoutKeys() => new(new LineFormat { ZeroTerminated = _format.ZeroTerminated }, unique: false, header: []);

    /// <summary>Where the bytes lie that each comparison reads in a padded line. The last resort is among them if it is used.</summary>
    public List<Range> ComparedRanges(ReadOnlySpan<byte> line)
    {
        List<Range> ranges = [];
        foreach (var key in _keys)
        {
            var text = key.Compared(key.Find(line));
            var start = (int)Unsafe.ByteOffset(ref MemoryMarshal.GetReference(line), ref MemoryMarshal.GetReference(text));
            ranges.Add(start..(start + text.Length));
        }

        return ComparesLine ? [.. ranges, 0..line.Length] : ranges;
    }

    private static int Append(ReadOnlySpan<byte> key, bool isReversed, int written, RecordBatch batch)
    {
        var space = batch.KeySpace((long)written + key.Length, written).Slice(written, key.Length);
        key.CopyTo(space);
        if (isReversed)
        {
            KeyEncoding.Invert(space);
        }

        return written + key.Length;
    }

    // Compiled at first use: the precompiled form cannot inline the span and vector helpers, and is replaced too late.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int AddKeyed(ReadOnlySpan<byte> data, int at, ReadOnlySpan<int> ends, RecordBatch batch)
    {
        var separator = _format.Separator ?? -1;
        for (var i = 0; i < ends.Length && !batch.IsFull; at = ends[i++])
        {
            var record = data[at..ends[i]];
            var line = record[..^1];
            var (written, fieldEnds) = (0, LineScan.FirstFieldEnds(line, separator));
            foreach (var key in _keys)
            {
                var text = key.Find(line, fieldEnds);
                written += key.Encode(text, batch.KeySpaceAfter(written, LineKeyEncoder.Room(text.Length)));
            }

            batch.AddPadded(_encodesLine ? AppendReversed(line, written, batch) : written, record);
        }

        return at;
    }

    // Apart from AddKeyed, since only a collated key has no bound on its length, and sorting by bytes should not pay for that.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int AddCollated(ReadOnlySpan<byte> data, int at, ReadOnlySpan<int> ends, Collation collation, RecordBatch batch)
    {
        for (var i = 0; i < ends.Length && !batch.IsFull; at = ends[i++])
        {
            var record = data[at..ends[i]];
            var written = 0;
            foreach (var key in _keys)
            {
                var text = key.Find(record[..^1]);
                var space = batch.KeySpaceAfter(written, LineKeyEncoder.Room(text.Length));
                written = key.IsCollated
                    ? Append(collation.KeyOf(key.Filtered(text, space)), key.IsReversed, written, batch)
                    : written + key.Encode(text, space);
            }

            var end = _encodesLine ? Append(collation.KeyOf(record[..^1]), IsReversed, written, batch) : written;
            batch.AddPadded(EndGroup(written, end, batch), record);
        }

        return at;
    }

    private int AppendReversed(ReadOnlySpan<byte> line, int written, RecordBatch batch)
    {
        var space = batch.KeySpaceAfter(written, KeyEncoding.MaxText(line.Length));
        var length = KeyEncoding.Text(line, space);
        KeyEncoding.Invert(space[..length]);
        return EndGroup(written, written + length, batch);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private int EndGroup(int groupLength, int end, RecordBatch batch)
    {
        BinaryPrimitives.WriteInt32LittleEndian(batch.KeySpace((long)end + sizeof(int), end)[end..], groupLength);
        return end + (Shape.EndsWithGroupLength ? sizeof(int) : 0);
    }
}
