using System.Buffers.Binary;
using System.Runtime.CompilerServices;
using HistoSort.Sorting.Kernels;
using HistoSort.Sorting.Memory;
using HistoSort.Sorting.Merging;

namespace HistoSort.Sorting.Operators;

/// <summary>
/// Keeps a split's first K records. Whenever it holds 2K it drops the later half, and from then on takes only records before the Kth.
/// So most records cost one comparison of two numbers.
/// </summary>
internal sealed unsafe class FirstRecords(ByteSorter sorter, long limit, bool onePerKey, Action buildRun) : RunCollector(sorter, buildRun)
{
    // Sorting fewer at a time would cost more in overhead than it saves.
    private const int FewestSorted = 1024;

    private readonly long _mostKept = Math.Max(FewestSorted, 2 * Math.Min(limit, int.MaxValue));

    // The Kth key so far, and its first eight bytes. A later record with the same key loses the tie. No key precedes an empty one.
    private byte[]? _cutoff;
    private ulong _cutoffPrefix;

    public override void Start()
    {
        base.Start();
        (_cutoff, _cutoffPrefix) = limit == 0 ? ([], 0) : ((byte[]?)null, ulong.MaxValue);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void Add(RecordBatch parsed, KeyShape shape)
    {
        var bytes = parsed.Bytes.Pointer;
        for (Body* body = parsed.FirstBody, end = body + parsed.Count; body < end; body++)
        {
            var keyLength = shape.KeyLength(body->RecordStart, body->Length);
            if (Bytes.Word(bytes + body->Offset, keyLength) <= _cutoffPrefix)
            {
                Consider(bytes + body->Offset, keyLength, body);
            }
        }
    }

    public override void Flush()
    {
        Trim();
        BuildRun();
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Consider(byte* key, int keyLength, Body* body)
    {
        if (_cutoff is not null && new ReadOnlySpan<byte>(key, keyLength).SequenceCompareTo(_cutoff) >= 0)
        {
            return;
        }

        Kept.Copy(key, body->RecordStart, body->Length);
        if (Kept.Count >= _mostKept || Kept.IsFull)
        {
            Trim();

            // K records that leave no room to work in become a run, which can spill.
            if (Kept.IsMostlyFull)
            {
                BuildRun();
            }
        }
    }

    private void Trim()
    {
        if (KeepFirst(limit, onePerKey) is { } cutoff)
        {
            Span<byte> prefix = stackalloc byte[sizeof(ulong)];
            prefix.Clear();
            cutoff.AsSpan(0, Math.Min(cutoff.Length, prefix.Length)).CopyTo(prefix);
            (_cutoff, _cutoffPrefix) = (cutoff, BinaryPrimitives.ReadUInt64BigEndian(prefix));
        }
    }
}
