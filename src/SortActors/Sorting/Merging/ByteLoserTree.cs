using System.Diagnostics;
using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using HistoSort.Sorting.Kernels;
using HistoSort.Sorting.Memory;
using HistoSort.Sorting.Runs;

namespace HistoSort.Sorting.Merging;

/// <summary>
/// A tree of losers over sources of frames. Its nodes are <see cref="OffsetValueCode"/>s, so nearly every match is
/// between two numbers, has no branch, and costs the same however long a prefix the keys share.
/// </summary>
internal sealed unsafe class ByteLoserTree : IDisposable
{
    public const int MaxSources = 1 << OffsetValueCode.SourceBits;

    /// <summary>The memory of the largest tree.</summary>
    public const int MaxBytes = MaxSources * (CursorBytes + sizeof(long));

    private const int CursorBytes = 64;

    // Reads of this size still hide their system call, and a few dozen of them stay in the cache.
    private const int BestRead = 128 << 10;

    // The processor follows fewer streams by itself than a merge has.
    private const int PrefetchDistance = 384;

    private readonly IReadOnlyList<FrameSource> _sources;
    private readonly KeyShape _shape;
    private readonly CancellationToken _cancellation;
    private readonly NativeBuffer _state;
    private readonly NativeBuffer? _ownBuffers;
    private readonly Cursor* _cursors;
    private readonly long* _losers;
    private readonly nint _leaves;

    /// <param name="sources">In the order that decides ties.</param>
    /// <param name="shape">Which bytes are compared.</param>
    /// <param name="buffers">Shared out among the spilled sources, unless giant frames need more.</param>
    /// <param name="cancellation">Looked at for each read.</param>
    public ByteLoserTree(IReadOnlyList<FrameSource> sources, KeyShape shape, NativeBuffer buffers, CancellationToken cancellation)
    {
        Debug.Assert(sources.Count <= MaxSources);
        _sources = sources;
        _shape = shape;
        _cancellation = cancellation;
        _leaves = (nint)BitOperations.RoundUpToPowerOf2((uint)Math.Max(1, sources.Count));
        _state = new NativeBuffer((int)_leaves * (CursorBytes + sizeof(long)));
        _cursors = (Cursor*)_state.Pointer;
        _losers = (long*)(_cursors + _leaves);
        long need = 0, spilled = 0;
        foreach (var source in sources)
        {
            need += source.Need;
            spilled += source.Need > 0 ? 1 : 0;
        }

        _ownBuffers = need > buffers.Length ? new NativeBuffer(checked((int)need)) : null;
        buffers = _ownBuffers ?? buffers;
        ShareOut(buffers.Pointer, (buffers.Length - need) / Math.Max(1, spilled));
    }

    /// <summary>Plays the first round and returns the winner's code.</summary>
    public long Start() => Play(1);

    /// <summary>The frame that a code stands for, valid until <see cref="Next"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Cursor* Head(long code) => _cursors + (code & OffsetValueCode.SourceMask);

    /// <summary>Replaces the winner by its source's next frame, and returns the new winner's code relative to the old one.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public long Next(long winner)
    {
        var source = (nint)(winner & OffsetValueCode.SourceMask);
        Debug.Assert(source < _sources.Count && winner < OffsetValueCode.Exhausted);
        var cursor = _cursors + source;
        if (!TryAdvance(cursor, out var shared))
        {
            return Replay(Refill(source), source);
        }

        // A key equal to the winner's, from the winner's source, beats all that the winner beat.
        return shared == Frame.SharesAll ? source : Replay(OffsetValueCode.Of(cursor->Body, cursor->KeyLength, shared) | source, source);
    }

    public void Dispose()
    {
        _state.Dispose();
        _ownBuffers?.Dispose();
    }

    private void ShareOut(byte* buffer, long spare)
    {
        for (var i = 0; i < _sources.Count; i++)
        {
            var source = _sources[i];
            if (source.Segment.IsSpilled)
            {
                var size = (int)Math.Max(source.Need, Math.Min(source.Need + spare, Math.Min(source.Length, BestRead)));
                _cursors[i] = new Cursor { Body = buffer, End = buffer, Buffer = buffer, BufferSize = size, Unread = source.From };
                Bounds.AssertInside(buffer, (long)size + NativeBuffer.Padding);
                buffer += size;
            }
            else
            {
                _cursors[i] = new Cursor
                {
                    Body = source.Segment.Pointer + source.From,
                    End = source.Segment.Pointer + source.To,
                    Unread = source.To,
                };
                for (var line = 0; line <= PrefetchDistance; line += 64)
                {
                    Bytes.Prefetch(_cursors[i].Body + line);
                }
            }
        }
    }

    private long Play(nint node)
    {
        if (node >= _leaves)
        {
            // A slice's first frame counts what it shares with a key outside the slice, so it starts from the empty key.
            var source = node - _leaves;
            return source < _sources.Count && (TryAdvance(_cursors + source, out _) || Refill(source) < OffsetValueCode.Exhausted)
                ? OffsetValueCode.Of(_cursors[source].Body, _cursors[source].KeyLength, 0) | source
                : OffsetValueCode.OfExhausted(source);
        }

        _losers[node] = Play(2 * node);
        return Match(Play((2 * node) + 1), _losers + node);
    }

    /// <summary>The usual levels are spelled out, because inside a loop the compiler turns a minimum into a branch.</summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private long Replay(long code, nint source)
    {
        var losers = _losers;
        var node = _leaves + source;
        return Climb(ref code, ref node, losers) && Climb(ref code, ref node, losers) && Climb(ref code, ref node, losers)
            && Climb(ref code, ref node, losers) && Climb(ref code, ref node, losers) && Climb(ref code, ref node, losers)
            && Climb(ref code, ref node, losers) && Climb(ref code, ref node, losers) && Climb(ref code, ref node, losers)
            ? ReplayFrom(code, node >> 1)
            : node == 0 ? code : ReplayFrom(code, node);
    }

    /// <summary>Goes to the node's parent and plays there, unless it has passed the root or the match is a tie.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static bool Climb(ref long code, ref nint node, long* losers)
    {
        if ((node >>= 1) == 0)
        {
            return false;
        }

        var other = losers[node];
        var both = code ^ other;
        if (both <= OffsetValueCode.SourceMask)
        {
            return false;
        }

        var winner = code;
        if (other < winner)
        {
            winner = other;
        }

        code = winner;
        losers[node] = both ^ winner;
        return true;
    }

    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private long ReplayFrom(long code, nint node)
    {
        for (var losers = _losers; node > 0; node >>= 1)
        {
            code = Match(code, losers + node);
        }

        return code;
    }

    /// <summary>Leaves the loser in the node and returns the winner.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private long Match(long code, long* node)
    {
        var other = *node;
        if ((code ^ other) <= OffsetValueCode.SourceMask)
        {
            return BreakTie(code, node);
        }

        var lead = (code - other) & ((code - other) >> 63);
        *node = code - lead;
        return other + lead;
    }

    private long BreakTie(long code, long* node)
    {
        var lead = (code - *node) & ((code - *node) >> 63);
        long first = *node + lead, second = code - lead;
        if (OffsetValueCode.IsDuplicate(code))
        {
            *node = second;
            return first;
        }

        Cursor* a = Head(first), b = Head(second);
        var limit = Bytes.Min(a->KeyLength, b->KeyLength);
        var at = Bytes.Mismatch(a->Body, b->Body, OffsetValueCode.Shared(code) * Frame.SymbolBytes, limit);
        long order = at < limit ? b->Body[at] - a->Body[at] : b->KeyLength - a->KeyLength;
        var swap = (first ^ second) & (order >> 63);
        var loser = Head(second ^ swap);
        *node = OffsetValueCode.Of(loser->Body, loser->KeyLength, Frame.SharedOf(at, loser->KeyLength))
            | ((second ^ swap) & OffsetValueCode.SourceMask);
        return first ^ swap;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private bool TryAdvance(Cursor* cursor, out int shared)
    {
        // Past the end this reads padding, and whatever length it finds there does not fit.
        var at = cursor->Body + cursor->Length;
        Debug.Assert(at <= cursor->End);
        var frame = new Frame(at);
        shared = frame.Shared;
        if (at + frame.Header + (uint)frame.Length > cursor->End)
        {
            return false;
        }

        // Each frame fetches as many lines as it takes, or the frames that follow would find gaps.
        Bytes.Prefetch(at + PrefetchDistance);
        Bytes.Prefetch(at + PrefetchDistance + 64);
        Bytes.Prefetch(at + PrefetchDistance + 128);
        for (var line = 192; line < frame.Length && line < PrefetchDistance; line += 64)
        {
            Bytes.Prefetch(at + PrefetchDistance + line);
        }

        cursor->Body = at + frame.Header;
        cursor->Length = frame.Length;
        cursor->RecordStart = frame.RecordStart;
        cursor->KeyLength = _shape.KeyLength(frame.RecordStart, frame.Length);
        return true;
    }

    /// <summary>Reads on in a source whose buffer holds no whole frame, and returns its next code.</summary>
    private long Refill(nint source)
    {
        _cancellation.ThrowIfCancellationRequested();
        var cursor = _cursors + source;
        var frames = _sources[(int)source];
        var rest = new Span<byte>(cursor->Body + cursor->Length, (int)(cursor->End - cursor->Body - cursor->Length));
        if (rest.IsEmpty && cursor->Unread == frames.To)
        {
            return OffsetValueCode.OfExhausted(source);
        }

        var buffer = new Span<byte>(cursor->Buffer, cursor->BufferSize);
        var size = (int)Math.Min(buffer.Length - rest.Length, frames.To - cursor->Unread);

        // A block that a read ends in would be read twice, so it is left for the next if a frame fits without it.
        var cut = (int)((cursor->Unread + size) & (frames.Segment.BlockBytes - 1));
        size -= cursor->Unread + size < frames.To && cut < size && rest.Length + size - cut >= frames.LargestFrame ? cut : 0;
        rest.CopyTo(buffer);
        frames.Segment.Read(cursor->Unread, buffer.Slice(rest.Length, size));
        cursor->Unread += size;
        cursor->Body = cursor->Buffer;
        cursor->Length = 0;
        cursor->End = cursor->Buffer + rest.Length + size;
        return TryAdvance(cursor, out var shared)
            ? OffsetValueCode.Of(cursor->Body, cursor->KeyLength, shared) | source
            : throw new InvalidDataException("A run ends inside a record.");
    }

    /// <summary>A source's current frame and the bytes at hand after it.</summary>
    [StructLayout(LayoutKind.Sequential, Size = CursorBytes)]
    public struct Cursor
    {
        public byte* Body;
        public byte* End;
        public int Length;
        public int RecordStart;
        public int KeyLength;
        public int BufferSize;
        public byte* Buffer;
        public long Unread;
    }
}
