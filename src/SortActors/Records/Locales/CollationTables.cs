using System.Runtime.InteropServices;
using HistoSort.Platform;

namespace HistoSort.Records.Locales;

/// <summary>
/// Reads the collation tables of a GNU C library's locale. They map each collating element, which is a character or a
/// contraction such as Czech "ch", to an entry: a rule in the top byte, and the place of the element's weights below it.
/// </summary>
internal sealed unsafe class CollationTables(NativeLocale locale)
{
    // Items of <langinfo.h>. The tables lie in this order, so each ends where the next starts.
    private const int LevelCount = 0x30000, Rules = 0x30001, FirstBytes = 0x30002, Weights = 0x30003, Sequences = 0x30004, Ranges = 0x30005;

    private const int Backward = 2, Position = 4;

    /// <summary>Texts compare by their first level's weights, then by their second's, and so on. With none they compare as bytes.</summary>
    public int Levels { get; } = (int)(nint)locale.Item(LevelCount);

    /// <summary>All the tables, as stored.</summary>
    public ReadOnlySpan<byte> Bytes => Between(Rules, Ranges + 1);

    /// <summary>At this level, a run of such elements counts from its end.</summary>
    public bool IsBackward(int entry, int level) => (RuleOf(entry, level) & Backward) != 0;

    /// <summary>Whether any element may be <see cref="IsBackward"/> at this level.</summary>
    public bool HasBackward(int level)
    {
        var found = false;
        for (var rule = 0; (rule * Levels) + level < Table(Rules).Length; rule++)
        {
            found |= IsBackward(rule << 24, level);
        }

        return found;
    }

    /// <summary>At this level, it counts how many ignored elements come before one.</summary>
    public bool IsPositional(int entry, int level) => (RuleOf(entry, level) & Position) != 0;

    /// <summary>An element's weights at one level; none if that level ignores it.</summary>
    public ReadOnlySpan<byte> WeightsOf(int entry, int level)
    {
        var rest = Table(Weights)[(entry & 0xFFFFFF)..];
        for (; level > 0; level--)
        {
            rest = rest[(1 + rest[0])..];
        }

        return rest.Slice(1, rest[0]);
    }

    /// <summary>The elements that start with a byte, each with its other bytes. The last is that byte alone, valid or not.</summary>
    public List<(byte[] Tail, int Entry)> ElementsFrom(byte first)
    {
        var entry = MemoryMarshal.Cast<byte, int>(Table(FirstBytes))[first];
        if (entry >= 0)
        {
            return [([], entry)];
        }

        // Each item is an entry, a length and the bytes, padded to four. A negative entry stands for a range of last bytes.
        List<(byte[] Tail, int Entry)> elements = [];
        for (var list = Table(Sequences)[-entry..]; elements is not [.., ([], _)];)
        {
            entry = MemoryMarshal.Read<int>(list);
            var length = list[4];
            var lowest = list.Slice(5, length);
            if (entry >= 0)
            {
                elements.Add((lowest.ToArray(), entry));
            }
            else
            {
                var entries = MemoryMarshal.Cast<byte, int>(Table(Ranges))[-entry..];
                for (int last = lowest[^1]; last <= list[4 + (2 * length)]; last++)
                {
                    elements.Add(([.. lowest[..^1], (byte)last], entries[last - lowest[^1]]));
                }
            }

            list = list[((5 + (entry >= 0 ? length : 2 * length) + 3) & ~3)..];
        }

        return elements;
    }

    private byte RuleOf(int entry, int level) => Table(Rules)[((entry >> 24) * Levels) + level];

    private ReadOnlySpan<byte> Table(int item) => Between(item, item + 1);

    private ReadOnlySpan<byte> Between(int item, int next) => new(locale.Item(item), checked((int)(locale.Item(next) - locale.Item(item))));
}
