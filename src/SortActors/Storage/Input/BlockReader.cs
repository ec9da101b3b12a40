using HistoSort.Records;
using HistoSort.Sorting.Memory;

namespace HistoSort.Storage.Input;

/// <summary>
/// Cuts a stream into blocks of whole records. The cuts depend only on the bytes and the block size, not on how reads fall.
/// </summary>
internal sealed class BlockReader(RecordFormat format, int blockBytes) : IDisposable
{
    // The longest terminator: CR LF in UTF-16.
    private const int TerminatorRoom = 4;

    // Between two looks at the cancellation token.
    private const int ReadBytes = 16 << 20;

    private NativeBuffer? _buffer;
    private Stream _source = Stream.Null;
    private int _filled;
    private int _added;
    private bool _ended;
    private long _place;

    /// <summary>Holds <see cref="Block"/> at its start.</summary>
    public NativeBuffer Buffer => _buffer ??= new NativeBuffer(blockBytes + TerminatorRoom);

    /// <summary>The current block. Its last record has a terminator, even if the stream's has none.</summary>
    public ReadOnlySpan<byte> Block => Buffer.Span[..Length];

    public int Length { get; private set; }

    /// <summary>How many of the block's bytes are the stream's own.</summary>
    public int SourceLength => Length - _added;

    /// <summary>The lines in some data, or its bytes for a format without lines.</summary>
    public static long Measure(RecordFormat format, ReadOnlySpan<byte> data) => format.CountLines(data) ?? data.Length;

    /// <summary>Starts on a stream that begins at a record. It stays the caller's.</summary>
    public void Start(Stream source) => (_source, _filled, _added, _ended, _place, Length) = (source, 0, 0, false, 0, 0);

    /// <summary>The lines, or bytes, of the stream before an offset in the current block.</summary>
    public long PlaceOf(int offset) => _place + Measure(format, Block[..offset]);

    /// <exception cref="BadRecordException">The next record is past the limit.</exception>
    public bool MoveNext(CancellationToken cancellation)
    {
        if (_ended)
        {
            return false;
        }

        Advance(Buffer);
        for (var size = Math.Max(blockBytes, _filled); ; size = (int)Math.Min(
            Math.Max(2L * size, 64), RecordFormat.MaxRecordBytes + TerminatorRoom))
        {
            Fill(size, cancellation);
            var data = Buffer.Span[.._filled];
            if (_ended)
            {
                var terminator = format.MissingTerminator(data);
                terminator.CopyTo(Buffer.Span[_filled..]);
                _added = terminator.Length;
                return (Length = _filled += _added) > 0;
            }

            if ((Length = format.LastBoundary(data)) > 0)
            {
                return true;
            }

            if (size > RecordFormat.MaxRecordBytes)
            {
                throw new BadRecordException(
                    0,
                    $"the record is longer than the limit of {RecordFormat.MaxRecordBytes >> 20} MiB; "
                    + "check that its terminator or closing quote is there");
            }
        }
    }

    /// <summary>Gives the current block's buffer away, and goes on in <paramref name="spare"/> if there is one.</summary>
    public NativeBuffer Detach(NativeBuffer? spare)
    {
        var full = Buffer;
        _buffer = spare;
        if (!_ended)
        {
            Advance(full);
        }

        return full;
    }

    public void Dispose() => _buffer?.Dispose();

    /// <summary>Drops the current block, and moves the start of the next to the front.</summary>
    private void Advance(NativeBuffer from)
    {
        _place += Measure(format, from.Span[..Length]);
        Buffer.Grow(_filled - Length);
        from.Span[Length.._filled].CopyTo(Buffer.Span);
        (_filled, Length) = (_filled - Length, 0);
    }

    private void Fill(int size, CancellationToken cancellation)
    {
        Buffer.Grow(size + TerminatorRoom, _filled);
        while (_filled < size && !_ended)
        {
            cancellation.ThrowIfCancellationRequested();
            var read = _source.Read(Buffer.Span.Slice(_filled, Math.Min(ReadBytes, size - _filled)));
            (_filled, _ended) = (_filled + read, read == 0);
        }
    }
}
