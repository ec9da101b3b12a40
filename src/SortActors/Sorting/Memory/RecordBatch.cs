using System.Diagnostics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace HistoSort.Sorting.Memory;

/// <summary>
/// Which bytes of a body are compared. A body is an encoded key followed by the untouched record. Keys compare as
/// unsigned bytes, a prefix first; no encoded key is a prefix of another.
/// </summary>
/// <param name="IncludesRecord">The record continues the key: whole-line order, or the last-resort comparison.</param>
/// <param name="Trailer">With <paramref name="IncludesRecord"/>, the record's last bytes that do not count: its terminator.</param>
/// <param name="EndsWithGroupLength">
/// The encoded key holds a last resort of its own, and ends with the length of what comes before that, as a little-endian int.
/// </param>
internal readonly record struct KeyShape(bool IncludesRecord, int Trailer = 0, bool EndsWithGroupLength = false)
{
    public int KeyLength(int recordStart, int bodyLength) => IncludesRecord ? bodyLength - Trailer : recordStart;
}

/// <summary>Where a body lies in its batch.</summary>
/// <param name="Offset">The body's start.</param>
/// <param name="RecordStart">The length of the encoded key.</param>
/// <param name="Length">The length of key and record together.</param>
internal readonly record struct Body(int Offset, int RecordStart, int Length);

/// <summary>How often something occurs in a batch, and the offset in the parsed data of the first record with it.</summary>
internal readonly record struct BatchCounter(int Count, int FirstOffset);

/// <summary>Parsed records with their keys, in input order: what a format fills and a run is made from.</summary>
/// <param name="maxRecords">The batch is full at this many records.</param>
/// <param name="maxBytes">The batch is full once copied bodies take this much. The record that crosses it still fits.</param>
internal sealed unsafe class RecordBatch(int maxRecords, int maxBytes) : IDisposable
{
    /// <summary>The limit on a record and its key together.</summary>
    public const int MaxBodyBytes = 2000 << 20;

    /// <summary>Room for the record that crosses maxBytes. Pages that are never touched cost nothing.</summary>
    public const int Slack = 64 << 10;

    private readonly NativeBuffer _bodies = new(maxRecords * sizeof(Body));
    private NativeBuffer _arena = new(maxBytes + Slack);
    private NativeBuffer? _input;
    private BatchCounter[] _counters = [];
    private int _used;

    public int Count { get; private set; }

    public bool IsFull
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => Count == maxRecords || _used >= maxBytes;
    }

    public bool IsMostlyFull => Count > maxRecords / 4 * 3 || _used > maxBytes / 4 * 3;

    /// <summary>The memory that <see cref="Bodies"/> point into.</summary>
    public NativeBuffer Bytes => _used == 0 && _input is not null ? _input : _arena;

    public ReadOnlySpan<Body> Bodies => new(FirstBody, Count);

    /// <summary>For kernels: ReadyToRun cannot inline a span of bodies.</summary>
    public Body* FirstBody => (Body*)_bodies.Pointer;

    /// <summary>What the format counted in this batch, under numbers of its own choosing.</summary>
    public ReadOnlySpan<BatchCounter> Counters => _counters;

    public static SortException TooLarge() => new("a record and its keys together pass 2000 MiB; use fewer or shorter keys");

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool HasRoomFor(int records) => Count + records <= maxRecords && _used < maxBytes;

    /// <summary>Empties the batch for records that lie in <paramref name="input"/>, or that are all copied.</summary>
    public void Reset(NativeBuffer? input)
    {
        _input = input;
        Count = _used = 0;
        Array.Clear(_counters);
        if (_arena.Length > maxBytes + Slack)
        {
            // A giant record's room is not kept.
            _arena.Dispose();
            _arena = new NativeBuffer(maxBytes + Slack);
        }
    }

    /// <summary>Empties the batch and lends its memory, until records are added again.</summary>
    public NativeBuffer Lend()
    {
        Count = _used = 0;
        return _arena;
    }

    /// <summary>Room for the next record's key. Asking again for more keeps the first <paramref name="written"/> bytes.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Span<byte> KeySpace(long atLeast, int written = 0)
    {
        if (atLeast > _arena.Length - _used)
        {
            Grow(atLeast, written);
        }

        return _arena.Span[_used..];
    }

    /// <summary>Room for at least <paramref name="bytes"/> more of the next record's key, after those written.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Span<byte> KeySpaceAfter(int written, long bytes)
    {
        Debug.Assert(written >= 0 && bytes >= 0);
        if ((long)_used + written + bytes > _arena.Length)
        {
            Grow(written + bytes, written);
        }

        var start = _used + written;
        return MemoryMarshal.CreateSpan(ref _arena.Pointer[start], _arena.Length - start);
    }

    /// <summary>Adds a record whose key was just written to <see cref="KeySpace"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Add(int keyLength, ReadOnlySpan<byte> record)
    {
        record.CopyTo(KeySpace((long)keyLength + record.Length, keyLength)[keyLength..]);
        Append(new Body(_used, keyLength, keyLength + record.Length));
        _used += keyLength + record.Length;
    }

    /// <summary>The same for a record that is followed by padding, which spares the copy a branch on its length.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void AddPadded(int keyLength, ReadOnlySpan<byte> record)
    {
        var copy = (byte*)Unsafe.AsPointer(ref MemoryMarshal.GetReference(KeySpaceAfter(keyLength, record.Length)));
        fixed (byte* source = &MemoryMarshal.GetReference(record))
        {
            Kernels.Bytes.Copy(source, copy, record.Length);
        }

        Append(new Body(_used, keyLength, keyLength + record.Length));
        _used += keyLength + record.Length;
    }

    /// <summary>Adds a body that is followed by padding, with a few more bytes for the caller to fill, and returns the copy.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public byte* Copy(byte* body, int recordStart, int length, int extra = 0)
    {
        KeySpace((long)length + extra);
        var copy = _arena.Pointer + _used;
        Kernels.Bytes.Copy(body, copy, length);
        Append(new Body(_used, recordStart, length + extra));
        _used += length + extra;
        return copy;
    }

    /// <summary>Adds the first bytes of <see cref="KeySpace"/> as a key without a record.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void AddKey(int length)
    {
        Append(new Body(_used, length, length));
        _used += length;
    }

    /// <summary>Adds a record that is its own key: a mark, and then bytes that are followed by padding.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void CopyBehind(byte mark, byte* bytes, int length)
    {
        KeySpace(length + 1L)[0] = mark;
        Kernels.Bytes.Copy(bytes, _arena.Pointer + _used + 1, length);
        Append(new Body(_used, 0, length + 1));
        _used += length + 1;
    }

    /// <summary>Leaves a few bytes before the next body, for the caller to fill.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Skip(int bytes)
    {
        KeySpace(bytes);
        _used += bytes;
    }

    /// <summary>Adds a record of the input that is its own key, without a copy. Never mixed with <see cref="Add"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void AddInPlace(ReadOnlySpan<byte> record)
    {
        var offset = Unsafe.ByteOffset(ref MemoryMarshal.GetReference(_input!.Span), ref MemoryMarshal.GetReference(record));
        Debug.Assert(_used == 0 && offset >= 0 && offset + record.Length <= _input.Length, "The record does not lie in the input.");
        Append(new Body(checked((int)offset), 0, record.Length));
    }

    /// <summary>The same for as many records as fit, which follow each other in the data. Returns where the last one ends.</summary>
    public int AddInPlace(ReadOnlySpan<byte> data, int start, ReadOnlySpan<int> ends)
    {
        var offset = checked((int)Unsafe.ByteOffset(ref MemoryMarshal.GetReference(_input!.Span), ref MemoryMarshal.GetReference(data)));
        Debug.Assert(_used == 0 && offset >= 0 && offset + data.Length <= _input.Length, "The data does not lie in the input.");
        ends = ends[..Math.Min(ends.Length, maxRecords - Count)];
        var body = FirstBody + Count;
        foreach (var end in ends)
        {
            *body++ = new Body(offset + start, 0, end - start);
            start = end;
        }

        Count += ends.Length;
        return start;
    }

    /// <summary>Puts the same bytes before every key. All records must have been copied in, and their keys end with no length.</summary>
    public void PrefixKeys(ReadOnlySpan<byte> prefix)
    {
        var added = Count * prefix.Length;
        KeySpace(added);
        for (var i = Count - 1; i >= 0; i--)
        {
            var (offset, keyLength, length) = FirstBody[i];
            var moved = FirstBody[i] = new Body(offset + (i * prefix.Length), keyLength + prefix.Length, length + prefix.Length);
            _arena.Span.Slice(offset, length).CopyTo(_arena.Span[(moved.Offset + prefix.Length)..]);
            prefix.CopyTo(_arena.Span[moved.Offset..]);
        }

        _used += added;
    }

    /// <summary>Keeps the marked records in their order, and frees the room of the others. All must have been copied in.</summary>
    public void Retain(ReadOnlySpan<bool> keeps)
    {
        Count = _used = 0;
        for (var i = 0; i < keeps.Length; i++)
        {
            if (keeps[i])
            {
                var body = FirstBody[i];
                _arena.Span.Slice(body.Offset, body.Length).CopyTo(_arena.Span[_used..]);
                Append(body with { Offset = _used });
                _used += body.Length;
            }
        }
    }

    /// <summary>Adds to a counter, for the record at this offset in the parsed data.</summary>
    public void Increment(int counter, int offset, int count)
    {
        if (counter >= _counters.Length)
        {
            Array.Resize(ref _counters, counter + 1);
        }

        ref var counted = ref _counters[counter];
        counted = new BatchCounter(counted.Count + count, counted.Count == 0 ? offset : counted.FirstOffset);
    }

    public void Dispose()
    {
        _bodies.Dispose();
        _arena.Dispose();
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Append(Body body)
    {
        if (Count == maxRecords)
        {
            ThrowFull();
        }

        FirstBody[Count++] = body;

        static void ThrowFull() => throw new InvalidOperationException("The batch is full.");
    }

    private void Grow(long atLeast, int written)
    {
        if (_used + atLeast > MaxBodyBytes)
        {
            throw TooLarge();
        }

        _arena.Grow((int)Math.Min(MaxBodyBytes, _used + atLeast + (atLeast / 2)), _used + written);
    }
}
