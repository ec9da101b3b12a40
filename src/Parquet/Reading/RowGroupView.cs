using HistoSort.Parquet.Metadata;
using HistoSort.Storage.Stores;

namespace HistoSort.Parquet.Reading;

/// <summary>
/// A file followed by a second footer that lists only one of its row groups. The library parses the whole footer
/// each time it opens a file, which for one row group after another would take quadratic time.
/// </summary>
internal sealed class RowGroupView : Stream
{
    // Column chunks that are this small together are fetched in one request.
    private const int JoinedBytes = 1 << 20;

    private readonly byte[] _ending;
    private readonly Stream _file;

    // An object's column chunks, each fetched ahead by a reader of its own, by the offset of its next byte.
    private readonly Dictionary<long, (ObjectReader Reader, long End)> _chunks = [];
    private readonly long _fileLength;
    private (long Start, byte[] Bytes) _joined = (0, []);

    public RowGroupView(SourceFile source, int rowGroup, IEnumerable<int> leaves)
    {
        _ending = Footer.Ending(source.LibraryHead, [source.Footer.RowGroups[rowGroup]]);
        _file = source.OpenStored();
        _fileLength = _file.Length;
        if (_file is ObjectReader)
        {
            FetchAhead(source, rowGroup, leaves);
        }
    }

    /// <summary>What a read threw. The library turns it into an error of its own, which would pass for damage.</summary>
    public Exception? Failure { get; private set; }

    public override bool CanRead => true;

    public override bool CanSeek => true;

    public override bool CanWrite => false;

    public override long Length => _fileLength + _ending.Length;

    public override long Position { get; set; }

    public override long Seek(long offset, SeekOrigin origin) =>
        Position = offset + origin switch { SeekOrigin.Begin => 0, SeekOrigin.Current => Position, _ => Length };

    public override int Read(byte[] buffer, int offset, int count) => Read(buffer.AsSpan(offset, count));

    public override int Read(Span<byte> buffer)
    {
        var start = Position;
        for (var count = -1; count != 0 && !buffer.IsEmpty; buffer = buffer[count..], Position += count)
        {
            if (Position < _fileLength)
            {
                count = ReadStored(buffer[..(int)Math.Min(buffer.Length, _fileLength - Position)]);
            }
            else
            {
                var rest = _ending.AsSpan((int)Math.Min(Position - _fileLength, _ending.Length));
                count = Math.Min(rest.Length, buffer.Length);
                rest[..count].CopyTo(buffer);
            }
        }

        return (int)(Position - start);
    }

    public override void Write(byte[] buffer, int offset, int count) => throw new NotSupportedException();

    public override void SetLength(long value) => throw new NotSupportedException();

    public override void Flush()
    {
    }

    protected override void Dispose(bool disposing)
    {
        _file.Dispose();
        foreach (var chunk in _chunks.Values)
        {
            chunk.Reader.Dispose();
        }

        base.Dispose(disposing);
    }

    private void FetchAhead(SourceFile source, int rowGroup, IEnumerable<int> leaves)
    {
        var all = source.Footer.RowGroups[rowGroup][GroupField.Chunks].Items.ToList();
        var chunks = leaves.Select(leaf => all[leaf][ChunkField.Column])
            .Select(column => (Start: ColumnField.Start(column), Length: column[ColumnField.CompressedBytes].Number))
            .Where(chunk => chunk.Start >= 0 && chunk.Length > 0 && chunk.Length <= _fileLength - chunk.Start)
            .DistinctBy(chunk => chunk.Start)
            .ToList();
        if (chunks.Count > 0 && chunks.Min(chunk => chunk.Start) is var first
            && chunks.Max(chunk => chunk.Start + chunk.Length) - first is <= JoinedBytes and var span)
        {
            _joined = (first, new byte[span]);
            _file.Position = first;
            _file.ReadExactly(_joined.Bytes);
            return;
        }

        foreach (var (start, length) in chunks)
        {
            _chunks[start] = (((ObjectReader)source.OpenStored()).Expect(start, length), start + length);
        }
    }

    private int ReadStored(Span<byte> buffer)
    {
        if (Position >= _joined.Start && Position + buffer.Length <= _joined.Start + _joined.Bytes.Length)
        {
            _joined.Bytes.AsSpan((int)(Position - _joined.Start), buffer.Length).CopyTo(buffer);
            return buffer.Length;
        }

        try
        {
            if (!_chunks.TryGetValue(Position, out var chunk))
            {
                _file.Position = Position;
                return _file.Read(buffer);
            }

            var count = chunk.Reader.Read(buffer[..(int)Math.Min(buffer.Length, chunk.End - Position)]);
            _chunks.Remove(Position);
            if (Position + count == chunk.End || !_chunks.TryAdd(Position + count, chunk))
            {
                chunk.Reader.Dispose();
            }

            return count;
        }
        catch (Exception error) when (error is SortException or OperationCanceledException)
        {
            Failure = error;
            throw;
        }
    }
}
