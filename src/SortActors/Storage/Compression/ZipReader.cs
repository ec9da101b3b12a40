using System.IO.Compression;
using System.IO.Hashing;
using HistoSort.Platform;
using static System.Buffers.Binary.BinaryPrimitives;

namespace HistoSort.Storage.Compression;

/// <summary>
/// Reads a zip archive of one file, stored or deflated, as <c>gzip -d</c> does. It goes from front to back, which a pipe allows and
/// <see cref="ZipArchive"/> does not, and then holds what it has read to the archive's directory.
/// </summary>
internal sealed class ZipReader : SequentialStream
{
    private const int HeaderBytes = 30, EntryBytes = 46, EndBytes = 22;
    private const int Stored = 0, Deflated = 8, Encrypted = 1, SizesFollow = 8;

    // The decoder's last input, the directory and the longest comment.
    private const int TailBytes = 76 << 10;

    private readonly LookaheadStream _file;
    private readonly Stream _content;
    private readonly Crc32 _crc = new();
    private long _size;

    public ZipReader(LookaheadStream file)
    {
        Span<byte> header = stackalloc byte[HeaderBytes];
        (_file = file).ReadExactly(header);
        var (flags, method) = (header[6], ReadUInt16LittleEndian(header[8..]));
        var (name, extra) = (new byte[ReadUInt16LittleEndian(header[26..])], new byte[ReadUInt16LittleEndian(header[28..])]);
        if (!IsHeader(header))
        {
            throw new InvalidDataException();
        }

        file.ReadExactly(name);
        file.ReadExactly(extra);
        var size = ReadUInt32LittleEndian(header[18..]) is < uint.MaxValue and var small ? small : LargeSize(extra);
        if ((flags & Encrypted) != 0 || !(method == Deflated || (method == Stored && (size > 0 || (flags & SizesFollow) == 0))))
        {
            throw new UndecodableException("its zip entry is encrypted, or packed in a way that histosort cannot decode", "unzip -p FILE");
        }

        _content = method == Stored ? new Data(file, size) : new DeflateStream(new Data(file, long.MaxValue), CompressionMode.Decompress);
    }

    /// <summary>Whether the bytes start with the fixed part of an entry's header: a version up to 6.3, a known method and a name.</summary>
    public static bool IsHeader(ReadOnlySpan<byte> head) =>
        head is [(byte)'P', (byte)'K', 3, 4, <= 63, _, _, _, <= 99, 0, ..] && head.Length >= HeaderBytes
        && ReadUInt16LittleEndian(head[26..]) > 0;

    public override int Read(Span<byte> buffer)
    {
        var read = _content.Read(buffer);
        _crc.Append(buffer[..read]);
        _size += read;
        if (read == 0)
        {
            ReadDirectory();
        }

        return read;
    }

    protected override void Release() => _content.Dispose();

    private static long LargeSize(ReadOnlySpan<byte> extra)
    {
        const int Zip64 = 1;
        while (ReadUInt16LittleEndian(extra) != Zip64)
        {
            extra = extra[(4 + ReadUInt16LittleEndian(extra[2..]))..];
        }

        return ReadInt64LittleEndian(extra[4..]);
    }

    private static bool HasHeader(ReadOnlySpan<byte> bytes) => bytes.IndexOf("PK\x03\x04"u8) is >= 0 and var at && IsHeader(bytes[at..]);

    private static UndecodableException SeveralFiles() =>
        new("it is a workbook, or a zip archive of more than one file", "unzip -p FILE NAME");

    private void ReadDirectory()
    {
        ReadOnlySpan<byte> tail = _file.Peek(TailBytes);
        var entry = tail;
        while (entry.IndexOf("PK\x01\x02"u8) is >= 0 and var at && (entry = entry[at..]).Length >= EntryBytes)
        {
            if (ReadUInt32LittleEndian(entry[16..]) == _crc.GetCurrentHashAsUInt32()
                && ReadUInt32LittleEndian(entry[24..]) is var size && (size == _size || size == uint.MaxValue)
                && entry[EntryBytes..].IndexOf("PK\x05\x06"u8) is >= 0 and var gap)
            {
                var end = entry[(EntryBytes + gap)..];
                var length = tail.Length - end.Length + EndBytes + ReadUInt16LittleEndian(end[20..]);
                _file.Skip(length > tail.Length ? throw new EndOfStreamException()
                    : ReadUInt16LittleEndian(end[10..]) > 1 || HasHeader(tail[..length]) ? throw SeveralFiles()
                    : length);
                return;
            }

            entry = entry[1..];
        }

        throw HasHeader(tail) ? SeveralFiles() : new InvalidDataException();
    }

    /// <summary>An entry's stored bytes. They leave the file only when more are asked for, since a decoder reads past its end.</summary>
    private sealed class Data(LookaheadStream file, long left) : SequentialStream
    {
        private int _handed;

        public override int Read(Span<byte> buffer)
        {
            file.Skip(_handed);
            ReadOnlySpan<byte> bytes = file.Peek(1);
            left -= _handed = (int)Math.Min(left, Math.Min(Math.Min(bytes.Length, buffer.Length), 8 << 10));
            bytes[.._handed].CopyTo(buffer);
            return _handed;
        }
    }
}
