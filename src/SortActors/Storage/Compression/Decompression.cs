using System.Buffers;
using System.Text.Unicode;
using HistoSort.Platform;

namespace HistoSort.Storage.Compression;

/// <summary>What tells a job that an input is compressed.</summary>
internal enum Decompression
{
    /// <summary>A whole valid header, or its name.</summary>
    ByHeader,

    /// <summary>Only its name, since binary records may start with any bytes.</summary>
    ByName,

    /// <summary>Only <c>.gz</c> and <c>.zst</c>. Version 0.2 wrote plain parts under any other extension.</summary>
    OfParts,

    /// <summary>Nothing: its bytes are its content.</summary>
    Never,
}

internal static class DecompressionRules
{
    /// <summary>How to read an input that starts with <paramref name="head"/>.</summary>
    /// <param name="rule">What counts.</param>
    /// <param name="name">The input.</param>
    /// <param name="head">Its first <see cref="CompressionHeader.Bytes"/> bytes, or all of a shorter one.</param>
    /// <exception cref="SortException">It is in a form that cannot be decoded, or is empty under a compressed name.</exception>
    public static Codec Choose(this Decompression rule, string name, ReadOnlySpan<byte> head)
    {
        var named = Codecs.Of(name);
        if (rule is Decompression.Never or Decompression.OfParts)
        {
            var counts = rule == Decompression.OfParts && named is Codec.Gzip or Codec.Zstd
                && name.EndsWith(named.Extension(), StringComparison.OrdinalIgnoreCase);
            return counts ? named : Codec.None;
        }

        // Parquet's writers name its inner compression in this way: a.parquet.snappy.
        var foreign = ForeignFormat.OfName(name);
        var saysCompressed = named != Codec.None || foreign is not null;
        if (head.StartsWith("PAR1"u8) || (rule == Decompression.ByName && !saysCompressed))
        {
            return Codec.None;
        }

        if (CompressionHeader.Recognize(head) is not Codec.None and var codec)
        {
            return codec;
        }

        // Some forms have no header, and .br is also a country: text under such a name is text.
        if ((ForeignFormat.OfHeader(head) ?? (foreign is not null && !IsText(head) ? foreign : null)) is { } form)
        {
            throw new SortException(
                $"{IoError.InputName(name)}: it is {form.Name} data, which histosort cannot decode; pipe it in with '{form.Decoder} FILE'");
        }

        return head.IsEmpty && named != Codec.None
            ? throw new SortException(
                $"{name}: the file is empty, and a whole {Path.GetExtension(name)} file never is; "
                + $"it was cut short, so restore or remove it")
            : named;
    }

    /// <summary>Refuses content that is still compressed or packed, which would be sorted as noise.</summary>
    public static void CheckContent(this Decompression rule, string name, ReadOnlySpan<byte> content)
    {
        if (rule == Decompression.ByHeader
            && (CompressionHeader.Recognize(content) != Codec.None || ForeignFormat.OfHeader(content) is not null))
        {
            throw new SortException($"{IoError.InputName(name)}: it is compressed twice; undo one layer first, and pipe the rest in");
        }

        if (rule == Decompression.ByHeader && ForeignFormat.IsTar(content))
        {
            throw new SortException($"{IoError.InputName(name)}: it is a tar archive; pipe its files in with 'tar -xOf FILE'");
        }
    }

    private static bool IsText(ReadOnlySpan<byte> head) =>
        Utf8.ToUtf16(head, new char[head.Length], out _, out _, replaceInvalidSequences: false, isFinalBlock: false)
            != OperationStatus.InvalidData;
}
