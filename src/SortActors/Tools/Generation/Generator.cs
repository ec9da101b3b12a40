using System.Buffers.Binary;
using System.Text;
using HistoSort.Platform;

namespace HistoSort.Tools.Generation;

/// <summary>Writes a seeded input in any format but Parquet.</summary>
internal static class Generator
{
    /// <summary>The bytes of a binary record that depend on its key alone.</summary>
    public const int RecordKeyBytes = 10;

    private const int BlockBytes = 1 << 20;

    // No record is longer, apart from those whose length is asked for.
    private const int LongestFixedShape = 256;

    private static readonly string[] JsonRow =
        ["{\"id\":", ",\"city\":\"", "\",\"amount\":", ",\"date\":\"", "\",\"product\":\"", "\",\"quantity\":", "}\n"];

    public static void Write(GenerateOptions options, Stream destination, CancellationToken cancellation)
    {
        var around = JsonRow;
        if (options.Format is GeneratedFormat.Csv or GeneratedFormat.Tsv)
        {
            var delimiter = options.Format == GeneratedFormat.Csv ? "," : "\t";
            around = ["", .. Enumerable.Repeat(delimiter, SalesRow.Columns.Count - 1), "\n"];
            destination.Write(Encoding.ASCII.GetBytes(string.Join(delimiter, SalesRow.Columns) + "\n"));
        }

        var keys = new KeySequence(options);
        var block = new byte[BlockBytes + Math.Max(options.Length, LongestFixedShape)];
        for (var index = 0L; index < options.Records;)
        {
            cancellation.ThrowIfCancellationRequested();
            var writer = new SpanWriter(block);
            for (; index < options.Records && writer.Written < BlockBytes; index++)
            {
                WriteRecord(ref writer, index, keys[index], options, around);
            }

            destination.Write(block, 0, writer.Written);
        }
    }

    private static void WriteRecord(ref SpanWriter writer, long index, ulong key, GenerateOptions options, string[] around)
    {
        // Floats are spread evenly over about ±1,000,000.
        const double FloatScale = 1.0 / (1L << 43);
        var signed = (long)key ^ long.MinValue;
        switch (options.Format)
        {
            case GeneratedFormat.Lines:
                LineShapes.Write(ref writer, key, options);
                break;
            case GeneratedFormat.Csv or GeneratedFormat.Tsv or GeneratedFormat.Jsonl:
                SalesRow.At(index, key, options.Seed).Write(ref writer, around);
                break;
            case GeneratedFormat.Records:
                WriteBinary(writer.Take(options.Length), key, new SplitMix(options.Seed, 2, index));
                break;
            case GeneratedFormat.I32 or GeneratedFormat.U32:
                BinaryPrimitives.WriteInt32LittleEndian(
                    writer.Take(4), (int)((options.Format == GeneratedFormat.I32 ? signed : (long)key) >> 32));
                break;
            case GeneratedFormat.I64 or GeneratedFormat.U64:
                BinaryPrimitives.WriteInt64LittleEndian(writer.Take(8), options.Format == GeneratedFormat.I64 ? signed : (long)key);
                break;
            case GeneratedFormat.F32:
                BinaryPrimitives.WriteSingleLittleEndian(writer.Take(4), (float)(signed * FloatScale));
                break;
            case GeneratedFormat.F64:
                BinaryPrimitives.WriteDoubleLittleEndian(writer.Take(8), signed * FloatScale);
                break;
            default:
                throw new ArgumentException($"{options.Format} has a writer of its own.", nameof(options));
        }
    }

    private static void WriteBinary(Span<byte> record, ulong key, SplitMix payload)
    {
        BinaryPrimitives.WriteUInt64BigEndian(record, key);
        BinaryPrimitives.WriteUInt16BigEndian(record[sizeof(ulong)..], (ushort)new SplitMix((long)key, 0, 0).Next());
        var rest = record[RecordKeyBytes..];
        while (BinaryPrimitives.TryWriteUInt64LittleEndian(rest, payload.Next()))
        {
            rest = rest[sizeof(ulong)..];
        }

        foreach (ref var value in rest)
        {
            value = (byte)payload.Next();
        }
    }
}
