using System.Buffers;
using System.Globalization;
using System.Text;
using HistoSort.Records.Keys;
using HistoSort.Sorting.Memory;

namespace HistoSort.Records.Objects.Keys;

/// <summary>Strings by their UTF-16 units, as <see cref="StringComparer.Ordinal"/> has them. ASCII takes a byte for each.</summary>
internal sealed class TextEncoder : KeyEncoder<string?>
{
    // The whole of a null, the end of a text, and the lead of a unit too low or too high for one byte.
    private const byte Null = 0, End = 1, Low = 2, High = 0xC0;
    private const char FirstPlain = (char)3, FirstOfTwoBytes = (char)0x80, FirstOfThreeBytes = (char)0x4000;

    public override int Encode(string? key, RecordBatch batch, int written)
    {
        var text = key.AsSpan();
        var space = batch.KeySpace(written + text.Length + 1L, written);
        if (Ascii.FromUtf16(text, space[written..], out var plain) != OperationStatus.Done
            || text.ContainsAnyInRange('\0', (char)(FirstPlain - 1)))
        {
            return EncodeUnits(text, batch.KeySpace(written + (3L * text.Length) + 1, written), written);
        }

        space[written + plain] = key is null ? Null : End;
        return written + plain + 1;
    }

    private static int EncodeUnits(ReadOnlySpan<char> text, Span<byte> space, int written)
    {
        foreach (var unit in text)
        {
            if (unit >= FirstOfThreeBytes)
            {
                space[written++] = High;
                space[written++] = (byte)(unit >> 8);
            }
            else if (unit is >= FirstOfTwoBytes or < FirstPlain)
            {
                space[written++] = unit < FirstPlain ? Low : (byte)(FirstOfTwoBytes | (unit >> 8));
            }

            space[written++] = (byte)unit;
        }

        space[written] = End;
        return written + 1;
    }
}

/// <summary>Decimals by value, so that 1.0 and 1.00 tie.</summary>
internal sealed class DecimalEncoder : KeyEncoder<decimal>
{
    private const int MaxDigits = 29;

    public override int Encode(decimal key, RecordBatch batch, int written)
    {
        Span<int> bits = stackalloc int[4];
        Span<byte> digits = stackalloc byte[MaxDigits];
        decimal.GetBits(key, bits);
        new UInt128((uint)bits[2], ((ulong)(uint)bits[1] << 32) | (uint)bits[0]).TryFormat(
            digits, out var count, default, CultureInfo.InvariantCulture);
        var space = batch.KeySpaceAfter(written, KeyEncoding.MaxDecimal(MaxDigits));
        return written + KeyEncoding.Decimal(decimal.IsNegative(key), digits[..count], [], -key.Scale, space);
    }
}

internal sealed class GuidEncoder : KeyEncoder<Guid>
{
    private const int Size = 16;

    public override int Encode(Guid key, RecordBatch batch, int written)
    {
        key.TryWriteBytes(batch.KeySpaceAfter(written, Size), bigEndian: true, out _);
        return written + Size;
    }
}

/// <summary>Byte strings in unsigned order, a prefix first.</summary>
internal sealed class BytesEncoder<TKey>(Func<TKey, ReadOnlySpan<byte>> bytesOf) : KeyEncoder<TKey>, IComparer<TKey>
{
    public override int Encode(TKey key, RecordBatch batch, int written)
    {
        var bytes = bytesOf(key);
        return written + KeyEncoding.Text(bytes, batch.KeySpaceAfter(written, KeyEncoding.MaxText(bytes.Length)));
    }

    public int Compare(TKey? x, TKey? y) => bytesOf(x!).SequenceCompareTo(bytesOf(y!));
}
