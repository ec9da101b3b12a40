using System.Buffers.Binary;
using System.Runtime.CompilerServices;
using System.Text;
using HistoSort.Records.Keys;
using HistoSort.Sorting.Memory;

namespace HistoSort.Records.Lines;

/// <summary>Lines as records: a <see cref="LineFormat"/> with its header read.</summary>
internal sealed class LineRecords : RecordFormat
{
    public const string FormatName = "lines";

    // Lines found at a time: few enough that they are still in the nearest cache when their keys are made.
    private const int Chunk = 256;

    private readonly LineFormat _format;
    private readonly bool _unique;
    private readonly byte[] _header;
    private readonly byte _terminator;
    private readonly LineKeyEncoder[] _keys;

    // The whole line is compared, largest first. The record cannot serve as that part of the key.
    private readonly bool _endsReversed;

    public LineRecords(LineFormat format, bool unique, byte[] header)
    {
        (_format, _unique, _header, _terminator) = (format, unique, header, TerminatorOf(format));
        _keys = Array.ConvertAll(LineKey.ParseAll(format.Keys, format.Ordering), key => new LineKeyEncoder(key, format.Separator));
        var comparesLine = _keys.Length == 0 || !(unique || format.Stable);
        _endsReversed = comparesLine && (format.Ordering & LineOrdering.Reverse) != 0;
        Shape = comparesLine && !_endsReversed
            ? new KeyShape(IncludesRecord: true, Trailer: 1)
            : new KeyShape(IncludesRecord: false, EndsWithGroupLength: _endsReversed && _keys.Length > 0);
    }

    public override string Name => FormatName;

    public override string Extension => ".txt";

    public override KeyShape Shape { get; }

    public override ReadOnlyMemory<byte> Header => _header;

    public override bool HeaderOnEveryPart => false;

    public static RecordFormat Read(BinaryReader reader)
    {
        var keys = new List<string>();
        for (var count = reader.ReadInt32(); keys.Count < count;)
        {
            keys.Add(reader.ReadString());
        }

        var format = new LineFormat
        {
            Keys = keys,
            Ordering = (LineOrdering)reader.ReadInt32(),
            Separator = reader.ReadBoolean() ? reader.ReadByte() : null,
            Stable = reader.ReadBoolean(),
            ZeroTerminated = reader.ReadBoolean(),
            HeaderLines = reader.ReadInt32(),
        };
        return new LineRecords(format, reader.ReadBoolean(), reader.ReadBytes(reader.ReadInt32()));
    }

    /// <summary>The header lines of an input, the last with a terminator even if the input has none.</summary>
    public static byte[] ReadHeader(IInputHead input, LineFormat format)
    {
        var header = PeekHeader(input, format);
        return header.IsEmpty || header[^1] == TerminatorOf(format) ? header.ToArray() : [.. header, TerminatorOf(format)];
    }

    public override RecordFormat AsUnique() => new LineRecords(_format, unique: true, _header);

    public override void Write(BinaryWriter writer)
    {
        writer.Write(_format.Keys.Count);
        foreach (var key in _format.Keys)
        {
            writer.Write(key);
        }

        writer.Write((int)_format.Ordering);
        writer.Write(_format.Separator.HasValue);
        if (_format.Separator is { } separator)
        {
            writer.Write(separator);
        }

        writer.Write(_format.Stable);
        writer.Write(_format.ZeroTerminated);
        writer.Write(_format.HeaderLines);
        writer.Write(_unique);
        writer.Write(_header.Length);
        writer.Write(_header);
    }

    public override int Preamble(IInputHead input, bool isFirst) => isFirst ? PeekHeader(input, _format).Length : 0;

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

            at = _keys.Length == 0 && !_endsReversed ? AddWhole(data, at, found, batch) : AddKeyed(data, at, found, batch);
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

    private static byte TerminatorOf(LineFormat format) => (byte)(format.ZeroTerminated ? '\0' : '\n');

    private static ReadOnlySpan<byte> PeekHeader(IInputHead input, LineFormat format)
    {
        var head = ReadOnlySpan<byte>.Empty;
        var (end, asked) = (0, 0);
        for (var lines = 0; lines < format.HeaderLines;)
        {
            if (head[end..].IndexOf(TerminatorOf(format)) is >= 0 and var length)
            {
                (end, lines) = (end + length + 1, lines + 1);
            }
            else if (head.Length < asked)
            {
                return head;
            }
            else
            {
                asked = asked < MaxRecordBytes
                    ? Math.Max(2 * asked, 4096)
                    : throw new SortException($"{input.Name}: the header passes {MaxRecordBytes >> 20} MiB; give --header fewer lines");
                head = input.Peek(asked);
            }
        }

        return head[..end];
    }

    private static int AddWhole(ReadOnlySpan<byte> data, int at, ReadOnlySpan<int> ends, RecordBatch batch)
    {
        for (var i = 0; i < ends.Length && !batch.IsFull; at = ends[i++])
        {
            batch.AddInPlace(data[at..ends[i]]);
        }

        return at;
    }

    // Compiled at first use: the precompiled form cannot inline the span and vector helpers, and is replaced too late.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int AddKeyed(ReadOnlySpan<byte> data, int at, ReadOnlySpan<int> ends, RecordBatch batch)
    {
        for (var i = 0; i < ends.Length && !batch.IsFull; at = ends[i++])
        {
            var record = data[at..ends[i]];
            var line = record[..^1];
            var written = 0;
            foreach (var key in _keys)
            {
                var text = key.Find(line);
                written += key.Encode(text, batch.KeySpace(written + LineKeyEncoder.Room(text.Length), written)[written..]);
            }

            batch.Add(_endsReversed ? AppendReversed(line, written, batch) : written, record);
        }

        return at;
    }

    private int AppendReversed(ReadOnlySpan<byte> line, int written, RecordBatch batch)
    {
        var space = batch.KeySpace(written + KeyEncoding.MaxText(line.Length) + sizeof(int), written)[written..];
        var length = KeyEncoding.Text(line, space);
        KeyEncoding.Invert(space[..length]);
        BinaryPrimitives.WriteInt32LittleEndian(space[length..], written);
        return written + length + (Shape.EndsWithGroupLength ? sizeof(int) : 0);
    }
}
