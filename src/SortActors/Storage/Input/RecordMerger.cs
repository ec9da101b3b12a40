using System.Runtime.CompilerServices;
using HistoSort.Platform;
using HistoSort.Records;
using HistoSort.Sorting.Memory;
using HistoSort.Sorting.Merging;
using HistoSort.Sorting.Operators;
using HistoSort.Sorting.Runs;
using HistoSort.Storage.Compression;

namespace HistoSort.Storage.Input;

/// <summary>Merges inputs that are sorted already, in constant memory. Of equal keys, those of an earlier input come first.</summary>
/// <param name="readers">The inputs.</param>
/// <param name="op">Chooses what is written.</param>
/// <param name="inputs">What the readers read.</param>
internal sealed unsafe class RecordMerger(RecordReader[] readers, MergeOperator op, InputSet inputs)
{
    public const int ChunkBytes = 256 << 10;

    // What an open container usually holds. It holds a descriptor too.
    private const long ContainerBytes = 4 << 20;
    private const int MostContainers = 100;

    // A cap below this does not stop a few inputs from being merged.
    private const long LeastMemory = 64 << 20;

    // A container's file states that it is sorted, and its readers rely on that.
    private readonly bool _claimsOrder = inputs.Format is IContainerFormat;
    private readonly long _limit = op.Limit ?? long.MaxValue;
    private byte[] _lastKey = new byte[256];
    private int _lastKeyLength = -1;

    /// <summary>Whether all inputs can be open at once. If not they are sorted, which gives the same bytes.</summary>
    public static bool Fits(InputSet inputs, long memory)
    {
        var containers = inputs.Format is IContainerFormat;
        long decoders = 0;
        foreach (var file in inputs.Files)
        {
            decoders += containers ? ContainerBytes : file.Source?.Codec.DecoderBytes() ?? 0;
        }

        return decoders <= Math.Max(LeastMemory, memory / 2)
            && !(containers && inputs.Files.Count > Math.Min(MostContainers, ProcessLimits.OpenFiles / 8 ?? MostContainers));
    }

    /// <summary>Writes the output, and stops reading where that ends.</summary>
    public MergeResult WriteTo(Stream output, WorkContext context)
    {
        using var tree = new InputTree(readers, inputs.Format.Shape);
        if (op.Counts)
        {
            return WriteCounts(tree, new CountWriter(inputs.Format.Counts(), output));
        }

        using var chunk = new NativeBuffer(ChunkWriter.BufferSize);
        return WriteRecords(tree, new ChunkWriter(chunk, Pass, context.Cancellation));

        void Pass(ReadOnlySpan<byte> written)
        {
            output.Write(written);
            context.Advance(written.Length);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private MergeResult WriteRecords(InputTree tree, ChunkWriter writer)
    {
        var position = writer.Start;
        var comparesKeys = op.OnePerKey || _claimsOrder;
        long records = 0, dropped = 0;
        for (var head = tree.Start(); !head->HasEnded && records < _limit; head = tree.Next(head))
        {
            if (comparesKeys && !IsNewKey(tree, head) && op.OnePerKey)
            {
                dropped++;
                continue;
            }

            position = writer.Append(position, head->Record, head->RecordLength);
            records++;
        }

        writer.Flush(position);
        return new MergeResult(records, writer.Written, dropped, null, null);
    }

    private MergeResult WriteCounts(InputTree tree, CountWriter writer)
    {
        long records = 0, dropped = 0;
        var head = tree.Start();
        for (var hasKey = !head->HasEnded && IsNewKey(tree, head); hasKey && records < _limit; hasKey = !head->HasEnded)
        {
            writer.StartKey(new ReadOnlySpan<byte>(head->Record, head->RecordLength));
            long count = 1;
            while (!(head = tree.Next(head))->HasEnded && !IsNewKey(tree, head) && writer.Joins(new(head->Record, head->RecordLength)))
            {
                count++;
            }

            writer.EndKey(count);
            (records, dropped) = (records + 1, dropped + count - 1);
        }

        writer.Flush();
        return new MergeResult(records, writer.Written, dropped, null, null);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool IsNewKey(InputTree tree, InputTree.Head* head)
    {
        var key = new ReadOnlySpan<byte>(head->Start, head->KeyLength);
        var order = _lastKeyLength < 0 ? 1 : key.SequenceCompareTo(_lastKey.AsSpan(0, _lastKeyLength));
        if (order == 0)
        {
            return false;
        }

        if (order < 0 && _claimsOrder)
        {
            throw OutOfOrder(inputs.Files[head->Input], tree.NumberOf(head));
        }

        _lastKey = key.Length > _lastKey.Length ? new byte[key.Length + (key.Length / 4)] : _lastKey;
        key.CopyTo(_lastKey);
        _lastKeyLength = key.Length;
        return true;
    }

    private static SortException OutOfOrder(InputFile file, long row) =>
        new($"{file.Name}: row {row} is out of order, and a merge needs sorted inputs; leave out -m");
}
