using System.Buffers;
using System.Buffers.Binary;
using System.IO.Hashing;
using HistoSort.Platform;

namespace HistoSort.Records.Objects;

/// <summary>Encoded records, each behind its length: their form in runs and on the wire. One for each thread.</summary>
internal sealed class RecordFrames<T>(IRecordCodec<T> codec)
{
    public const int Header = sizeof(int);

    private readonly ArrayBufferWriter<byte> _buffer = new();
    private readonly int[] _padding = (codec as IPaddedCodec)?.Padding ?? [];

    /// <summary>Covers every record that was encoded since it was last set, in their order.</summary>
    public ulong Checksum { get; set; }

    /// <summary>The frames appended since <see cref="Clear"/>.</summary>
    public ReadOnlySpan<byte> Written => _buffer.WrittenSpan;

    /// <summary>The size of the frame that starts with this header.</summary>
    public static int SizeOf(ReadOnlySpan<byte> header) => Header + BinaryPrimitives.ReadInt32LittleEndian(header);

    public void Clear() => _buffer.ResetWrittenCount();

    public void Append(T record)
    {
        var start = _buffer.WrittenCount;
        _buffer.GetSpan(Header);
        _buffer.Advance(Header);
        codec.Write(record, _buffer);
        var frame = System.Runtime.InteropServices.MemoryMarshal.AsMemory(_buffer.WrittenMemory).Span[start..];
        BinaryPrimitives.WriteInt32LittleEndian(frame, frame.Length - Header);
        Checksum = XxHash3.HashToUInt64(_padding.Length == 0 ? frame : WithoutPadding(frame), (long)Checksum);
    }

    /// <summary>One record's frame, valid until the next call.</summary>
    public ReadOnlySpan<byte> Encode(T record)
    {
        Clear();
        Append(record);
        return Written;
    }

    public void Write(BinaryWriter writer, T record) => writer.WriteBlob(Encode(record)[Header..]);

    public T Read(BinaryReader reader)
    {
        var length = reader.Read7BitEncodedInt();
        Clear();
        var bytes = _buffer.GetSpan(length)[..length];
        reader.BaseStream.ReadExactly(bytes);
        try
        {
            return codec.Read(bytes);
        }
        catch (EndOfStreamException error)
        {
            // Let through, it would pass for a broken connection, which the job retries.
            throw new SortException("the codec read past the end of a record; make its Read match its Write", error);
        }
    }

    private Span<byte> WithoutPadding(ReadOnlySpan<byte> frame)
    {
        var copy = _buffer.GetSpan(frame.Length)[..frame.Length];
        frame.CopyTo(copy);
        foreach (var offset in _padding)
        {
            copy[Header + offset] = 0;
        }

        return copy;
    }
}
