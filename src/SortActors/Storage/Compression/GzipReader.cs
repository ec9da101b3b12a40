using System.IO.Compression;
using HistoSort.Platform;

namespace HistoSort.Storage.Compression;

/// <summary>
/// Reads gzip members strictly. <see cref="GZipStream"/> takes a file that is cut short, or whose later member is damaged, for one
/// that has ended, which would lose records in silence.
/// </summary>
internal sealed class GzipReader : SequentialStream
{
    private readonly Source _source;
    private readonly GZipStream _gzip;

    public GzipReader(LookaheadStream source) => _gzip = new GZipStream(_source = new Source(source), CompressionMode.Decompress);

    public override int Read(Span<byte> buffer)
    {
        var read = _gzip.Read(buffer);
        return read > 0 || buffer.IsEmpty || _source.IsAtLoneByte ? read : throw new InvalidDataException();
    }

    protected override void Release() => _gzip.Dispose();

    /// <summary>
    /// <see cref="GZipStream"/> stops at a byte that starts no member, and does not say where that was. So each byte that may be
    /// padding or start another form is handed over alone, and a zero follows the file. Whole members stop at such a lone byte. A cut
    /// one asks for more, and one with other bytes at its end stops among them. Bytes leave the file only when more are asked for.
    /// </summary>
    private sealed class Source(LookaheadStream file) : SequentialStream
    {
        private const int MagicBytes = 4;

        private int _handed;
        private bool _pastEnd;

        public bool IsAtLoneByte { get; private set; }

        public override int Read(Span<byte> buffer)
        {
            file.Skip(_handed);
            ReadOnlySpan<byte> bytes = file.Peek(2 * MagicBytes);
            if (bytes.IsEmpty)
            {
                (IsAtLoneByte, _pastEnd, buffer[0], _handed) = (!_pastEnd, true, 0, 0);
                return IsAtLoneByte ? 1 : 0;
            }

            // The last bytes at hand wait, since they may be the start of a magic number.
            var most = Math.Min(buffer.Length, bytes.Length < 2 * MagicBytes ? bytes.Length : bytes.Length - MagicBytes);
            var plain = bytes[0] == 0 ? 0 : BeforeMagic(bytes[..Math.Min(bytes.Length, most + MagicBytes)]);
            IsAtLoneByte = plain == 0;

            // The first byte of .Z is also gzip's.
            _handed = !IsAtLoneByte ? bytes[..Math.Min(plain, most)].LastIndexOfAnyExcept((byte)0) + 1 : bytes[0] == 0x1F ? 2 : 1;
            bytes[.._handed].CopyTo(buffer);
            return _handed;
        }

        private static int BeforeMagic(ReadOnlySpan<byte> bytes)
        {
            static int Find(ReadOnlySpan<byte> bytes, ReadOnlySpan<byte> magic) =>
                bytes.IndexOf(magic) is >= 0 and var at ? at : bytes.Length;

            // A skippable frame may have any of 16 first bytes.
            var first = bytes.Length > 1 && bytes[1..].IndexOf([(byte)0x2A, (byte)0x4D, (byte)0x18]) is >= 0 and var at ? at : bytes.Length;
            first = Math.Min(first, Math.Min(Find(bytes, [0x28, 0xB5, 0x2F, 0xFD]), Find(bytes, [0x04, 0x22, 0x4D, 0x18])));
            first = Math.Min(first, Math.Min(Find(bytes, [0xFD, 0x37, 0x7A, 0x58]), Find(bytes, [0x5D, 0, 0])));
            first = Math.Min(first, Math.Min(Find(bytes, "BZh"u8), Find(bytes, "PK\x03\x04"u8)));
            return Math.Min(first, Find(bytes, [0x1F, 0x9D]));
        }
    }
}
