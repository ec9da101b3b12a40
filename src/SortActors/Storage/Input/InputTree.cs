using System.Runtime.CompilerServices;
using HistoSort.Sorting.Kernels;
using HistoSort.Sorting.Memory;

namespace HistoSort.Storage.Input;

/// <summary>
/// A tree of losers over the next record of each input. It always offers the least of them, as GNU sort does, even if an input is not
/// sorted. That rules out the offset-value codes of the merge of runs, so the keys' first eight bytes decide most matches instead.
/// </summary>
internal sealed unsafe class InputTree : IDisposable
{
    private readonly RecordReader[] _readers;
    private readonly KeyShape _shape;
    private readonly NativeBuffer _state;
    private readonly Head* _heads;
    private readonly nint* _losers;
    private readonly nint _count;

    public InputTree(RecordReader[] readers, KeyShape shape)
    {
        (_readers, _shape, _count) = (readers, shape, readers.Length);
        _state = new NativeBuffer(readers.Length * (sizeof(Head) + sizeof(nint)));
        _state.Span.Clear();
        _heads = (Head*)_state.Pointer;
        _losers = (nint*)(_heads + _count);
    }

    /// <summary>Reads each input's first record, and returns the least.</summary>
    public Head* Start() => (Head*)Play(1);

    /// <summary>Replaces the least record by its input's next, and returns the new least.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Head* Next(Head* winner)
    {
        if (++winner->Body < winner->End)
        {
            Load(winner);
        }
        else
        {
            Refill(winner);
        }

        var (losers, prefix, best) = ((nint)_losers, winner->Prefix, (nint)winner);
        for (var node = (_count + winner->Input) >> 1; node > 0; node >>= 1)
        {
            // Which one wins cannot be predicted, so they are swapped without a branch.
            var other = ((nint*)losers)[node];
            var otherPrefix = ((Head*)other)->Prefix;
            var swaps = otherPrefix < prefix ? 1 : 0;
            if (otherPrefix == prefix)
            {
                swaps = Precedes((Head*)other, (Head*)best) ? 1 : 0;
            }

            var difference = (other ^ best) & -(nint)swaps;
            ((nint*)losers)[node] = other ^ difference;
            best ^= difference;
            prefix ^= (prefix ^ otherPrefix) & (ulong)-(long)swaps;
        }

        return (Head*)best;
    }

    /// <summary>A record's number in its input, from 1.</summary>
    public long NumberOf(Head* head) => _readers[head->Input].Number - (head->End - head->Body) + 1;

    public void Dispose() => _state.Dispose();

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static bool Precedes(Head* a, Head* b)
    {
        if (a->HasEnded || b->HasEnded)
        {
            return !a->HasEnded;
        }

        var limit = Bytes.Min(a->KeyLength, b->KeyLength);
        var at = Bytes.Mismatch(a->Start, b->Start, 0, limit);
        var order = at < limit ? a->Start[at] - b->Start[at] : a->KeyLength - b->KeyLength;
        return order == 0 ? a < b : order < 0;
    }

    private nint Play(nint node)
    {
        if (node >= _count)
        {
            var head = _heads + (node - _count);
            head->Input = (int)(node - _count);
            Refill(head);
            return (nint)head;
        }

        var (left, right) = (Play(2 * node), Play((2 * node) + 1));
        (var winner, _losers[node]) = Precedes((Head*)left, (Head*)right) ? (left, right) : (right, left);
        return winner;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Load(Head* head)
    {
        head->Start = head->Bytes + head->Body->Offset;
        head->KeyLength = _shape.KeyLength(head->Body->RecordStart, head->Body->Length);
        head->Prefix = Bytes.Word(head->Start, head->KeyLength);
    }

    private void Refill(Head* head)
    {
        if (_readers[head->Input].MoveBatch() is not { } batch)
        {
            head->Start = null;
            head->Prefix = ulong.MaxValue;
            return;
        }

        head->Bytes = batch.Bytes.Pointer;
        head->Body = batch.FirstBody;
        head->End = batch.FirstBody + batch.Count;
        Load(head);
    }

    /// <summary>An input's next record, and the rest of the batch that it lies in.</summary>
    public struct Head
    {
        public ulong Prefix;
        public byte* Start;
        public Body* Body;
        public Body* End;
        public byte* Bytes;
        public int KeyLength;
        public int Input;

        public readonly bool HasEnded => Start is null;

        public readonly byte* Record => Start + Body->RecordStart;

        public readonly int RecordLength => Body->Length - Body->RecordStart;
    }
}
