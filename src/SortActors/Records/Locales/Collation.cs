using System.Buffers.Binary;
using System.Runtime.CompilerServices;
using System.Text;
using HistoSort.Platform;
using HistoSort.Records.Keys;
using HistoSort.Sorting.Memory;

namespace HistoSort.Records.Locales;

/// <summary>
/// Makes keys whose bytes compare as <c>strcoll</c> compares their texts. A key is each level's codes in turn, each level ended
/// by 0. <c>strxfrm</c> cannot serve: it is slow, its keys are several times longer, and it does not always agree with
/// <c>strcoll</c>, which GNU sort uses. Thread-safe.
/// </summary>
internal sealed class Collation
{
    private const byte EmptyText = 1, SomeText = 2, Above = 0xFF;

    // Covers a whole word, a count with its mark, and the bytes that end a level and a key.
    private const int Room = 32;

    // A thread keeps its scratch memory only for texts up to this length.
    private const int KeptLength = 64 << 10;

    [ThreadStatic]
    private static Scratch? s_scratch;

    private readonly CollatingElements _elements;
    private readonly PlainText _plain;
    private readonly bool[] _hasBackward;

    // For each level, the one-byte code that plain letters share, or -1.
    private readonly int[] _usual;

    private Collation(CollatingElements elements, CollationTables tables, bool skipsInBackwardRuns)
    {
        (_elements, SkipsInBackwardRuns) = (elements, skipsInBackwardRuns);
        (_hasBackward, _usual) = (new bool[tables.Levels], new int[tables.Levels]);
        Span<int> letters = [0, 0];
        elements.Split("kp"u8, letters);
        for (var level = 0; level < tables.Levels; level++)
        {
            var (first, second) = (elements.Codes[letters[0] + level], elements.Codes[letters[1] + level]);
            _usual[level] = first.Length == 1 && first.Word == second.Word ? (byte)first.Word : -1;
            _hasBackward[level] = tables.HasBackward(level);
        }

        _plain = new PlainText(elements, _hasBackward, _usual, skipsInBackwardRuns);
    }

    /// <summary>Whether this C library's <c>strcoll</c> has the flaw that <see cref="BackwardRuns"/> describes.</summary>
    public bool SkipsInBackwardRuns { get; }

    /// <summary>The locale's collation, or null if its keys would not agree with this C library's <c>strcoll</c>.</summary>
    public static Collation? Create(NativeLocale locale, CollationTables tables)
    {
        const string Samples = "1-2a 12A 12a 1-2 -a a- a A b B ch cz aa z \u00e5 \u00df ss cot\u00e9 c\u00f4te \u00e91-2a \u0001a _ 9";
        var texts = Array.ConvertAll(Samples.Split(' '), Encoding.UTF8.GetBytes);
        var elements = new CollatingElements(tables);
        return Tried(skips: true) ?? Tried(skips: false);

        Collation? Tried(bool skips)
        {
            var collation = new Collation(elements, tables, skips);
            var keys = Array.ConvertAll(texts, text => collation.KeyOf(text).ToArray());
            for (var i = 0; i < texts.Length; i++)
            {
                for (var j = 0; j < i; j++)
                {
                    if (Math.Sign(keys[i].AsSpan().SequenceCompareTo(keys[j])) != Math.Sign(locale.Compare(texts[i], texts[j])))
                    {
                        return null;
                    }
                }
            }

            return collation;
        }
    }

    /// <summary>
    /// The key of any bytes, valid until this thread asks again. No key is a prefix of another. As in GNU sort, the stretches
    /// between NULs compare one by one.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public ReadOnlySpan<byte> KeyOf(ReadOnlySpan<byte> text)
    {
        var scratch = text.Length > KeptLength ? new Scratch() : s_scratch ??= new Scratch();
        var at = 0;
        for (int end; (end = text.IndexOf((byte)0)) >= 0; text = text[(end + 1)..])
        {
            at = AppendText(text[..end], scratch, at);
        }

        at = AppendText(text, scratch, at);
        scratch.Key[at] = 0;
        return scratch.Key.AsSpan(0, at + 1);
    }

    /// <summary>No less than the length of the text's key.</summary>
    public long MaxKeyLength(ReadOnlySpan<byte> text) =>
        _plain.Covers(text) ? (long)_usual.Length * (text.Length + Room) : KeyOf(text).Length;

    /// <summary>Compares two texts as their keys would, mostly without making those.</summary>
    public int Compare(ReadOnlySpan<byte> first, ReadOnlySpan<byte> second) => first.SequenceEqual(second) ? 0
        : CompareFirstLevel(first, second) is not 0 and var order ? order
        : KeyOf(first).ToArray().AsSpan().SequenceCompareTo(KeyOf(second));

    // 0 if it takes the keys to tell.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int CompareFirstLevel(ReadOnlySpan<byte> first, ReadOnlySpan<byte> second)
    {
        for (int i = 0, j = 0; !_hasBackward[0];)
        {
            ElementCode a = NextWeight(first, ref i), b = NextWeight(second, ref j);
            if (a.Length == 0 || b.Length == 0)
            {
                return a.Length - b.Length;
            }

            if (a.Word != b.Word || a.IsRare)
            {
                var mask = ~(ulong.MaxValue >> (8 * Math.Min(a.Length, b.Length)));
                return (BinaryPrimitives.ReverseEndianness(a.Word) & mask).CompareTo(BinaryPrimitives.ReverseEndianness(b.Word) & mask);
            }
        }

        return 0;
    }

    // The next code of the first level that is not empty; an empty one at the end or at a NUL.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private ElementCode NextWeight(ReadOnlySpan<byte> text, ref int at)
    {
        ElementCode code = default;
        while (code.Length == 0 && at < text.Length && text[at] != 0)
        {
            (var element, at) = _elements.Read(text, at);
            code = _elements.Codes[element];
        }

        return code;
    }

    // A level mostly repeats one code, so a leading run of it becomes a count. A longer run comes later if a lower byte ends the
    // runs, and earlier if a higher one does.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static int CountLeadingRun(byte[] key, int start, int end, byte usual)
    {
        var codes = key.AsSpan(start, end - start);
        var run = codes.IndexOfAnyExcept(usual);
        Span<byte> count = stackalloc byte[1 + KeyEncoding.MaxInteger];
        count[0] = Above;
        var length = codes[run] < usual ? KeyEncoding.Int64(run, count) : 1 + KeyEncoding.Int64(-run, count[1..]);
        codes[run..].CopyTo(key.AsSpan(start + length));
        count[..length].CopyTo(key.AsSpan(start));
        return end - run + length;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int AppendText(ReadOnlySpan<byte> text, Scratch scratch, int at)
    {
        scratch.Reserve(at)[at++] = text.IsEmpty ? EmptyText : SomeText;
        if (text.IsEmpty)
        {
            return at;
        }

        var isPlain = _plain.Covers(text);
        if (!isPlain && scratch.Elements.Length < 2 * text.Length)
        {
            scratch.Elements = new int[2 * (text.Length + Room)];
        }

        var elements = scratch.Elements.AsSpan(0, isPlain ? 0 : _elements.Split(text, scratch.Elements));
        var spare = scratch.Elements.AsSpan(elements.Length);
        for (var level = 0; level < _usual.Length; level++)
        {
            var end = isPlain ? at + _plain.WriteLevel(text, level, scratch.Reserve(at + text.Length).AsSpan(at))
                : !_hasBackward[level] ? AppendLevel(elements, level, scratch, at)
                : AppendLevel(
                    BackwardRuns.Reverse(elements, _elements.Codes.AsSpan(level), SkipsInBackwardRuns, spare), level, scratch, at);
            scratch.Reserve(end)[end++] = 0;
            at = _usual[level] < 0 ? end : CountLeadingRun(scratch.Key, at, end, (byte)_usual[level]);
        }

        return at;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int AppendLevel(ReadOnlySpan<int> elements, int level, Scratch scratch, int at)
    {
        var codes = _elements.Codes.AsSpan(level);
        var key = scratch.Key;
        var ignored = 0;
        foreach (var element in elements)
        {
            var code = codes[element];
            if (code.IsRare || ignored > 0 || at > key.Length - Room)
            {
                if (code.IsRare && code.Length == 0)
                {
                    ignored++;
                    continue;
                }

                at = AppendSlowly(element + level, ignored, scratch, at);
                key = scratch.Key;
                ignored = 0;
                continue;
            }

            BinaryPrimitives.WriteUInt64LittleEndian(key.AsSpan(at, sizeof(ulong)), code.Word);
            at += code.Length;
        }

        return at;
    }

    private int AppendSlowly(int index, int ignored, Scratch scratch, int at)
    {
        var code = _elements.Codes[index];
        var rare = _elements.RareCode(index);
        var key = scratch.Reserve(at + rare.Length).AsSpan();
        if (ignored > 0)
        {
            // At a positional level, an element comes later the more ignored ones stand before it.
            key[at++] = Above;
            at += KeyEncoding.Int64(ignored, key[at..]);
        }

        BinaryPrimitives.WriteUInt64LittleEndian(key[at..], code.Word);
        rare.CopyTo(key[at..]);
        return at + Math.Max(code.Length, rare.Length);
    }

    private sealed class Scratch
    {
        public byte[] Key { get; private set; } = new byte[1024];

        public int[] Elements { get; set; } = [];

        /// <summary>The key, with <see cref="Room"/> after this many bytes.</summary>
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public byte[] Reserve(int length) => length > Key.Length - Room ? Grow(length) : Key;

        private byte[] Grow(int length)
        {
            var key = Key;
            Array.Resize(
                ref key,
                length < RecordBatch.MaxBodyBytes - Room
                    ? (int)Math.Min(2L * length, RecordBatch.MaxBodyBytes)
                    : throw RecordBatch.TooLarge());
            return Key = key;
        }
    }
}
