using System.IO.Compression;
using HistoSort.Platform;

namespace HistoSort.Storage.Compression;

/// <summary>
/// Reads gzip strictly. <see cref="GZipStream"/> takes a file that is cut short, or whose later member is damaged, for one
/// that has ended, which would lose records in silence. Only zeros may follow the last member, as for <c>gzip -d</c>.
/// </summary>
internal sealed class GzipReader : SequentialStream
{
    private readonly Source _source;
    private readonly GZipStream _gzip;

    public GzipReader(LookaheadStream source) => _gzip = new GZipStream(_source = new Source(source), CompressionMode.Decompress);

    public override int Read(Span<byte> buffer)
    {
        var read = _gzip.Read(buffer);
        return read > 0 || buffer.IsEmpty || _source.EndsCleanly() ? read : throw new InvalidDataException();
    }

    protected override void Release() => _gzip.Dispose();

    /// <summary>
    /// <see cref="GZipStream"/> stops at a byte that starts no member, and does not say where that was. So zeros that may be
    /// padding are handed over one at a time, and one more follows the file. A whole file stops at such a lone zero. A cut
    /// one asks for more, and one with other bytes at its end stops among them.
    /// </summary>
    private sealed class Source(LookaheadStream file) : SequentialStream
    {
        private bool _lastWasLoneZero;
        private bool _pastEnd;

        public bool EndsCleanly() => _lastWasLoneZero && file.SkipZeros();

        public override int Read(Span<byte> buffer)
        {
            ReadOnlySpan<byte> bytes = file.Peek(1);
            if (bytes.IsEmpty)
            {
                (_lastWasLoneZero, _pastEnd, buffer[0]) = (!_pastEnd, true, 0);
                return _lastWasLoneZero ? 1 : 0;
            }

            var count = bytes[0] == 0 ? 1 : bytes[..Math.Min(bytes.Length, buffer.Length)].LastIndexOfAnyExcept((byte)0) + 1;
            _lastWasLoneZero = bytes[0] == 0;
            return file.Read(buffer[..count]);
        }

        protected override void Release() => file.Dispose();
    }
}
