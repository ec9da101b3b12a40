using System.Buffers;
using System.Diagnostics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace HistoSort.Records.Locales;

/// <summary>
/// The quick way to a level's codes, for text of those ASCII characters that are elements on their own and have at most one
/// byte at each level. That is most text, and here it takes one look-up a byte and no branch.
/// </summary>
internal sealed class PlainText
{
    // At a backward level, a character's entry holds these flags in place of its code.
    private const int Weighted = 1, Backward = 2;

    private readonly SearchValues<byte> _covered;
    private readonly byte[][] _entries;
    private readonly bool[] _hasBackward;
    private readonly int[] _usual;
    private readonly int _skips;

    /// <param name="elements">The locale's elements.</param>
    /// <param name="hasBackward">For each level, whether it has backward runs.</param>
    /// <param name="usual">For each level, the code that letters share, or -1.</param>
    /// <param name="skips">See <see cref="BackwardRuns"/>.</param>
    public PlainText(CollatingElements elements, bool[] hasBackward, int[] usual, bool skips)
    {
        (_hasBackward, _usual, _skips) = (hasBackward, usual, skips ? 1 : 0);
        _entries = Array.ConvertAll(usual, _ => new byte[256]);
        List<byte> covered = [];
        foreach (var character in CollatingElements.Common)
        {
            var element = elements.Read([character], 0).Element;
            var isPlain = !elements.ContractsWithAscii(character);
            for (var level = 0; level < usual.Length; level++)
            {
                // Where all codes are the same, their order does not matter, and a backward level needs only their number.
                var code = elements.Codes[element + level];
                isPlain &= code is { Length: <= 1, IsRare: false }
                    && (!hasBackward[level] || (code.Length == 0 ? code.IsBackward : (byte)code.Word == usual[level]));
                _entries[level][character] = (byte)(hasBackward[level] ? code.Length | (code.IsBackward ? Backward : 0) : (byte)code.Word);
            }

            covered.AddRange(isPlain ? [character] : []);
        }

        _covered = SearchValues.Create(CollectionsMarshal.AsSpan(covered));
    }

    public bool Covers(ReadOnlySpan<byte> text) => !text.ContainsAnyExcept(_covered);

    /// <summary>Writes the codes of a text that it <see cref="Covers"/> into room of the text's length, and returns their number.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public int WriteLevel(ReadOnlySpan<byte> text, int level, Span<byte> room)
    {
        ref var entries = ref MemoryMarshal.GetArrayDataReference(_entries[level]);
        ref var codes = ref MemoryMarshal.GetReference(room[..text.Length]);
        nuint count = 0;
        if (!_hasBackward[level])
        {
            foreach (var character in text)
            {
                Debug.Assert(count < (nuint)text.Length);
                uint code = Unsafe.Add(ref codes, count) = Unsafe.Add(ref entries, character);
                count += (code + 255) >> 8;
            }

            return (int)count;
        }

        // The flags of the last three characters show a weight that is skipped: it and the next are backward, and the third is not.
        const int Looked = ((Weighted | Backward) << 4) | (Backward << 2) | Backward, Skipped = Looked - Backward;
        int recent = 0, skipped = 0;
        foreach (var character in text)
        {
            recent = (recent << 2) | Unsafe.Add(ref entries, character);
            count += (uint)(recent & Weighted);
            skipped += (((recent & Looked) ^ Skipped) - 1) >>> 31;
        }

        var length = (int)count - (skipped * _skips);
        room[..length].Fill((byte)_usual[level]);
        return length;
    }
}
