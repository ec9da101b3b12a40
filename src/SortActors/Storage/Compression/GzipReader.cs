using System.IO.Compression;
using HistoSort.Platform;

namespace HistoSort.Storage.Compression;

/// <summary>
/// Reads gzip strictly. <see cref="GZipStream"/> takes a file that is cut short, or whose later member is damaged, for one
/// that has ended, which would lose records in silence.
/// </summary>
internal sealed class GzipReader : SequentialStream
{
    private readonly Source _source;
    private readonly GZipStream _gzip;

    public GzipReader(Stream source) => _gzip = new GZipStream(_source = new Source(source), CompressionMode.Decompress);

    public override int Read(Span<byte> buffer)
    {
        var read = _gzip.Read(buffer);
        return read > 0 || buffer.IsEmpty || _source.EndedCleanly ? read : throw new InvalidDataException();
    }

    protected override void Release() => _gzip.Dispose();

    /// <summary>The file, then one byte that starts no member. A whole file stops exactly there; a cut one asks for more.</summary>
    private sealed class Source(Stream file) : SequentialStream
    {
        private readonly BufferedStream _file = new(file, 128 << 10);
        private bool _hasContent;
        private int _readsPastEnd;

        public bool EndedCleanly => !_hasContent || _readsPastEnd == 1;

        public override int Read(Span<byte> buffer)
        {
            var read = _readsPastEnd == 0 ? _file.Read(buffer) : 0;
            _hasContent |= read > 0;
            if (read > 0 || !_hasContent || ++_readsPastEnd > 1)
            {
                return read;
            }

            buffer[0] = 0xA5;
            return 1;
        }

        protected override void Release() => _file.Dispose();
    }
}
