using System.Buffers;
using System.Buffers.Binary;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Text;
using System.Text.Unicode;

namespace HistoSort.Records.Columns;

/// <summary>How a table spells its characters. Rows stay in this spelling; only keys are decoded.</summary>
internal sealed class TextEncoding
{
    // Ascii stands for a head that shows nothing else, so the rest may be UTF-8 or Windows-1252.
    private const int AsciiPage = 20127, Utf8Page = 65001, Utf16Page = 1200, Utf16BigPage = 1201, WesternPage = 1252;
    private const int DetectionBytes = 64 << 10;

    private readonly int _codePage;
    private readonly int _givenPage;
    private readonly bool _isUtf8;
    private Encoding? _decoder;

    private TextEncoding(int codePage, int givenPage)
    {
        (_codePage, _givenPage) = (codePage, givenPage);
        _isUtf8 = codePage is AsciiPage or Utf8Page;
        Unit = codePage is Utf16Page or Utf16BigPage ? 2 : 1;
    }

    /// <summary>The bytes that an ASCII character takes.</summary>
    public int Unit { get; }

    public string Name => _isUtf8 ? "utf-8" : _codePage == Utf16Page ? "utf-16le" : Decoder.WebName.ToLowerInvariant();

    private Encoding Decoder => _decoder ??= Page(_isUtf8 ? WesternPage : _codePage);

    public static TextEncoding Read(BinaryReader reader) => new(reader.ReadInt32(), reader.ReadInt32());

    /// <summary>An input's encoding: by its byte-order mark, else as the user gave it, else by its first bytes.</summary>
    /// <param name="input">The input.</param>
    /// <param name="given">The user's choice.</param>
    /// <param name="mark">The length of the mark.</param>
    public static TextEncoding Detect(IInputHead input, Encoding? given, out int mark) =>
        Detect(input, given is null ? 0 : Supported(given), out mark);

    /// <summary>A later input's mark, which the output leaves out. Throws if its rows cannot share a file with this encoding's.</summary>
    public int MarkOfLater(IInputHead input)
    {
        var other = Detect(input, _givenPage, out var mark);
        var agree = _codePage == other._codePage
            || (Unit == 1 && other.Unit == 1 && (_codePage == AsciiPage || other._codePage == AsciiPage));
        return agree || input.Peek(mark + 1).Length == mark
            ? mark
            : throw new SortException(
                $"{input.Shown()}: it is in {other.Name} and the first input is in {Name}; save them in one encoding");
    }

    public void Write(BinaryWriter writer)
    {
        writer.Write(_codePage);
        writer.Write(_givenPage);
    }

    /// <summary>The code unit at a byte offset, or -1 past the end.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int At(ReadOnlySpan<byte> data, int offset) =>
        Unit == 1 ? ((uint)offset < (uint)data.Length ? data[offset] : -1) : WideAt(data, offset);

    /// <summary>An ASCII character as two bytes of UTF-16 that are read in the machine's order.</summary>
    public ushort Wide(char ascii) =>
        (_codePage == Utf16BigPage) == BitConverter.IsLittleEndian ? BinaryPrimitives.ReverseEndianness(ascii) : ascii;

    public int IndexOf(ReadOnlySpan<byte> data, char ascii) =>
        Unit == 1 ? data.IndexOf((byte)ascii) : Math.Max(-1, 2 * MemoryMarshal.Cast<byte, ushort>(data).IndexOf(Wide(ascii)));

    public int IndexOfAny(ReadOnlySpan<byte> data, char one, char other) => Unit == 1
        ? data.IndexOfAny((byte)one, (byte)other)
        : Math.Max(-1, 2 * MemoryMarshal.Cast<byte, ushort>(data).IndexOfAny(Wide(one), Wide(other)));

    public int LastIndexOf(ReadOnlySpan<byte> data, char ascii) =>
        Unit == 1 ? data.LastIndexOf((byte)ascii) : Math.Max(-1, 2 * MemoryMarshal.Cast<byte, ushort>(data).LastIndexOf(Wide(ascii)));

    public int Count(ReadOnlySpan<byte> data, char ascii) =>
        Unit == 1 ? data.Count((byte)ascii) : MemoryMarshal.Cast<byte, ushort>(data).Count(Wide(ascii));

    public byte[] Encode(string ascii) => (Unit == 1 ? Encoding.ASCII : Decoder).GetBytes(ascii);

    /// <exception cref="SortException">The encoding lacks one of the characters.</exception>
    public byte[] EncodeText(string text) =>
        _isUtf8 ? Encoding.UTF8.GetBytes(text)
        : Decoder.GetBytes(text) is var bytes && Decoder.GetString(bytes) == text ? bytes
        : throw new SortException($"{Excerpt.Of(text)} cannot be written in {Name}; save the table as UTF-8, or give -o a folder");

    /// <summary>Refuses data that ends in half a code unit.</summary>
    public void CheckWhole(ReadOnlySpan<byte> data)
    {
        if (data.Length % Unit != 0)
        {
            throw new BadRecordException(
                data.Length - 1, "the file ends inside a UTF-16 character; it was cut short, or needs another --encoding");
        }
    }

    /// <summary>
    /// The text in UTF-8: itself, or a copy in the scratch. In a UTF-8 file, bytes that are not UTF-8 are read as Windows-1252.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ReadOnlySpan<byte> ToUtf8(ReadOnlySpan<byte> text, Scratch scratch) =>
        Unit == 1 && (Ascii.IsValid(text) || (_isUtf8 && Utf8.IsValid(text))) ? text : Transcoded(text, scratch);

    private static TextEncoding Detect(IInputHead input, int givenPage, out int mark)
    {
        var head = input.Peek(DetectionBytes);
        (var page, mark) = head switch
        {
            [0xFF, 0xFE, 0, 0, ..] or [0, 0, 0xFE, 0xFF, ..] =>
                throw new SortException($"{input.Shown()}: UTF-32 is not supported; save the file as UTF-8"),
            [0xEF, 0xBB, 0xBF, ..] => (Utf8Page, 3),
            [0xFF, 0xFE, ..] => (Utf16Page, 2),
            [0xFE, 0xFF, ..] => (Utf16BigPage, 2),
            _ => (givenPage == 0 ? Guess(head) : givenPage, 0),
        };
        return new TextEncoding(page, givenPage);
    }

    private static Encoding Page(int codePage) => codePage switch
    {
        Utf16Page => Encoding.Unicode,
        Utf16BigPage => Encoding.BigEndianUnicode,
        _ => CodePagesEncodingProvider.Instance.GetEncoding(codePage) ?? Encoding.GetEncoding(codePage),
    };

    private static int Supported(Encoding given) =>
        given.CodePage is Utf8Page or Utf16Page or Utf16BigPage
            || (given.IsSingleByte && given.GetBytes("\n\",0Az").AsSpan().SequenceEqual("\n\",0Az"u8))
            ? given.CodePage
            : throw new SortException(
                $"--encoding {given.WebName} is not supported; UTF-8, UTF-16 and single-byte code pages such as windows-1252 are");

    private static int Guess(ReadOnlySpan<byte> head)
    {
        // In UTF-16, delimiters and line ends alone put zeros into one half of many units.
        Span<int> zeros = [0, 0];
        for (var i = head.IndexOf((byte)0); i >= 0 && i < head.Length; i++)
        {
            zeros[i & 1] += head[i] == 0 ? 1 : 0;
        }

        if (Math.Abs(zeros[0] - zeros[1]) > (head.Length / 16) + 1)
        {
            return zeros[1] > zeros[0] ? Utf16Page : Utf16BigPage;
        }

        var (valid, invalid, cut) = (0, 0, head.Length == DetectionBytes);
        for (int high; (high = head.IndexOfAnyExceptInRange((byte)0, (byte)0x7F)) >= 0;)
        {
            var status = Rune.DecodeFromUtf8(head[high..], out _, out var size);
            valid += status == OperationStatus.Done ? 1 : 0;
            invalid += status == OperationStatus.InvalidData || (status == OperationStatus.NeedMoreData && !cut) ? 1 : 0;
            head = head[(high + size)..];
        }

        return valid + invalid == 0 ? AsciiPage : valid >= invalid ? Utf8Page : WesternPage;
    }

    private int WideAt(ReadOnlySpan<byte> data, int offset) =>
        offset < 0 || offset + 2 > data.Length ? -1
        : _codePage == Utf16Page ? BinaryPrimitives.ReadUInt16LittleEndian(data[offset..])
        : BinaryPrimitives.ReadUInt16BigEndian(data[offset..]);

    private int Mended(ReadOnlySpan<byte> text, Span<char> chars)
    {
        var length = 0;
        while (true)
        {
            Utf8.ToUtf16(text, chars[length..], out var read, out var written, replaceInvalidSequences: false);
            if (read == text.Length)
            {
                return length + written;
            }

            length += written + Decoder.GetChars(text.Slice(read, 1), chars[(length + written)..]);
            text = text[(read + 1)..];
        }
    }

    private Span<byte> Transcoded(ReadOnlySpan<byte> text, Scratch scratch)
    {
        var chars = scratch.Chars((text.Length / Unit) + 1);
        chars = chars[..(_isUtf8 ? Mended(text, chars) : Decoder.GetChars(text, chars))];
        var utf8 = scratch.Bytes(3 * chars.Length);
        return utf8[..Encoding.UTF8.GetBytes(chars, utf8)];
    }
}
