using HistoSort.Parquet.Metadata;
using Microsoft.Win32.SafeHandles;

namespace HistoSort.Parquet.Reading;

/// <summary>
/// A file followed by a second footer that lists only one of its row groups. The library parses the whole footer
/// each time it opens a file, which for one row group after another would take quadratic time.
/// </summary>
internal sealed class RowGroupView : Stream
{
    private readonly byte[] _ending;
    private readonly SafeFileHandle _file;
    private readonly long _fileLength;

    public RowGroupView(SourceFile source, int rowGroup)
    {
        _ending = Footer.Ending(source.LibraryHead, [source.Footer.RowGroups[rowGroup]]);
        _file = File.OpenHandle(source.Path, share: FileShare.ReadWrite | FileShare.Delete);
        _fileLength = RandomAccess.GetLength(_file);
    }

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
                count = RandomAccess.Read(_file, buffer[..(int)Math.Min(buffer.Length, _fileLength - Position)], Position);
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
        base.Dispose(disposing);
    }
}
