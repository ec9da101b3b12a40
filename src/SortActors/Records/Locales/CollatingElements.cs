using System.Buffers.Binary;
using System.Runtime.CompilerServices;

namespace HistoSort.Records.Locales;

/// <summary>
/// Cuts text into a locale's collating elements, and holds each element's code at every level. The elements that start with
/// a byte are read when that byte is first met, since most inputs use few of the tens of thousands. Thread-safe.
/// </summary>
internal sealed class CollatingElements
{
    private readonly CollationTables _tables;
    private readonly WeightCoder[] _coders;
    private readonly Lock _gate = new();

    // The element that a byte is on its own, or -1 where its tree has to be asked.
    private readonly int[] _singles = new int[256];
    private readonly Node?[] _trees = new Node?[256];
    private readonly Dictionary<int, int> _byEntry = [];
    private volatile ElementCode[] _codes = new ElementCode[1024];
    private volatile byte[]?[] _longCodes = new byte[]?[1024];

    public CollatingElements(CollationTables tables)
    {
        _tables = tables;
        var ascii = Array.ConvertAll(Common.ToArray(), character => tables.ElementsFrom(character)[^1].Entry);
        IsPositional = new bool[tables.Levels];
        _coders = new WeightCoder[tables.Levels];
        for (var level = 0; level < _coders.Length; level++)
        {
            IsPositional[level] = tables.IsPositional(ascii[0], level);
            _coders[level] = new WeightCoder(
                Array.ConvertAll(ascii, entry => tables.WeightsOf(entry, level).ToArray()), IsPositional[level]);
        }

        _singles.AsSpan().Fill(-1);
    }

    /// <summary>The characters whose weights get short codes.</summary>
    public static ReadOnlySpan<byte> Common =>
        "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789 \t\r!\"#$%&'()*+,-./:;<=>?@[\\]^_`{|}~"u8;

    /// <summary>For each level, see <see cref="CollationTables.IsPositional"/>.</summary>
    public bool[] IsPositional { get; }

    /// <summary>An element's code at a level lies at their sum. Reading new elements may replace the array.</summary>
    public ElementCode[] Codes => _codes;

    /// <summary>The bytes of a code that <see cref="ElementCode.IsRare"/>.</summary>
    public ReadOnlySpan<byte> RareCode(int index) => _longCodes[index];

    /// <summary>Whether an element starts with this byte and goes on in ASCII.</summary>
    public bool ContractsWithAscii(byte first) => _tables.ElementsFrom(first).Exists(element => element.Tail is [< 0x80, ..]);

    /// <summary>Lists a text's elements, and returns their number.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public int Split(ReadOnlySpan<byte> text, Span<int> elements)
    {
        var count = 0;
        for (var at = 0; at < text.Length;)
        {
            (elements[count++], at) = Read(text, at);
        }

        return count;
    }

    /// <summary>The longest element that starts at a place, and its end.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public (int Element, int End) Read(ReadOnlySpan<byte> text, int at) =>
        Volatile.Read(ref _singles[text[at]]) is >= 0 and var single ? (single, at + 1) : ReadLongest(text, at);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private (int Element, int End) ReadLongest(ReadOnlySpan<byte> text, int at)
    {
        var node = Volatile.Read(ref _trees[text[at]]) ?? ReadTree(text[at]);
        var longest = (node.Element, at + 1);
        while (++at < text.Length && node.Next?[text[at]] is { } child)
        {
            node = child;
            longest = node.Element >= 0 ? (node.Element, at + 1) : longest;
        }

        return longest;
    }

    private Node ReadTree(byte first)
    {
        lock (_gate)
        {
            if (_trees[first] is { } known)
            {
                return known;
            }

            var root = new Node();
            foreach (var (rest, entry) in _tables.ElementsFrom(first))
            {
                var node = root;
                foreach (var next in rest)
                {
                    node = (node.Next ??= new Node?[256])[next] ??= new Node();
                }

                node.Element = node.Element < 0 ? ElementOf(entry) : node.Element;
            }

            Volatile.Write(ref _trees[first], root);
            Volatile.Write(ref _singles[first], root.Next is null ? root.Element : -1);
            return root;
        }
    }

    private int ElementOf(int entry)
    {
        if (_byEntry.TryGetValue(entry, out var element))
        {
            return element;
        }

        element = _byEntry.Count * _coders.Length;
        var (codes, longCodes) = (_codes, _longCodes);
        if (element + _coders.Length > codes.Length)
        {
            Array.Resize(ref codes, 2 * codes.Length);
            Array.Resize(ref longCodes, codes.Length);
        }

        for (var level = 0; level < _coders.Length; level++)
        {
            var code = _coders[level].Encode(_tables.WeightsOf(entry, level));
            var isRare = code.Length > ElementCode.MaxLength || (code.Length == 0 && IsPositional[level]);
            codes[element + level] = new ElementCode(code, isRare, _tables.IsBackward(entry, level));
            longCodes[element + level] = isRare ? code : null;
        }

        (_codes, _longCodes) = (codes, longCodes);
        return _byEntry[entry] = element;
    }

    private sealed class Node
    {
        public int Element { get; set; } = -1;

        public Node?[]? Next { get; set; }
    }
}

/// <summary>An element's code at one level, in one word: its bytes from the low end, and its length and flags in the top byte.</summary>
internal readonly struct ElementCode
{
    public const int MaxLength = 7;

    private const ulong Rare = 1UL << 63, Backward = 1UL << 62;

    public ElementCode(ReadOnlySpan<byte> code, bool isRare, bool isBackward)
    {
        Span<byte> word = [0, 0, 0, 0, 0, 0, 0, (byte)Math.Min(code.Length, MaxLength)];
        code[..word[MaxLength]].CopyTo(word);
        Word = BinaryPrimitives.ReadUInt64LittleEndian(word) | (isRare ? Rare : 0) | (isBackward ? Backward : 0);
    }

    public ulong Word { get; }

    /// <summary>The bytes that the word holds; 0 if the level ignores the element.</summary>
    public int Length => (int)(Word >> 56) & MaxLength;

    /// <summary>It is too long for the word, or it is empty at a positional level.</summary>
    public bool IsRare => (Word & Rare) != 0;

    public bool IsBackward => (Word & Backward) != 0;
}
