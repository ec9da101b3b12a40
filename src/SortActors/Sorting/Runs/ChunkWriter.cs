using System.Diagnostics;
using System.Runtime.CompilerServices;
using HistoSort.Sorting.Kernels;
using HistoSort.Sorting.Memory;

namespace HistoSort.Sorting.Runs;

/// <summary>
/// Gathers small writes in a buffer that stays in the cache, and hands them on in whole chunks. The caller keeps its
/// position, so that it stays in a register, and may put a header of its own there before each append.
/// </summary>
/// <param name="buffer">At least <see cref="BufferSize"/> bytes.</param>
/// <param name="sink">Takes each chunk.</param>
/// <param name="cancellation">Looked at for each chunk.</param>
internal sealed unsafe class ChunkWriter(NativeBuffer buffer, Action<ReadOnlySpan<byte>> sink, CancellationToken cancellation)
{
    /// <summary>Large enough to hide a system call, and small enough to stay in the second-level cache.</summary>
    public const int Size = SpillFile.AlignedWrite;

    /// <summary>A chunk, and room for a header that crosses its end.</summary>
    public const int BufferSize = Size + 64;

    private int _skipped;

    public byte* Start { get; } = buffer.Pointer;

    /// <summary>The bytes handed on so far.</summary>
    public long Written { get; private set; }

    /// <summary>A writer that fills a segment from its start.</summary>
    public static ChunkWriter Into(Segment segment, NativeBuffer buffer, CancellationToken cancellation)
    {
        long offset = 0;
        return new ChunkWriter(buffer, Store, cancellation);

        void Store(ReadOnlySpan<byte> chunk)
        {
            segment.Write(offset, chunk);
            offset += chunk.Length;
        }
    }

    /// <summary>
    /// The first position for bytes that will lie at this offset of a file. The first chunk is short, so that all later ones are aligned.
    /// </summary>
    public byte* StartAt(long offset) => Start + (_skipped = (int)(offset % Size));

    /// <summary>Adds bytes that are followed by padding, and returns the next position.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public byte* Append(byte* position, byte* bytes, int length)
    {
        Debug.Assert(position >= Start && position <= Start + BufferSize, "The position lies outside the chunk.");
        Bounds.AssertInside(Start, BufferSize + NativeBuffer.Padding);
        if (position + length > Start + Size)
        {
            return AppendAcrossChunks(position, new ReadOnlySpan<byte>(bytes, length));
        }

        Bytes.Copy(bytes, position, length);
        return position + length;
    }

    /// <summary>Hands on all before <paramref name="position"/>.</summary>
    public void Flush(byte* position)
    {
        cancellation.ThrowIfCancellationRequested();
        var chunk = new ReadOnlySpan<byte>(Start, (int)(position - Start))[_skipped..];
        _skipped = 0;
        if (!chunk.IsEmpty)
        {
            sink(chunk);
            Written += chunk.Length;
        }
    }

    private byte* AppendAcrossChunks(byte* position, ReadOnlySpan<byte> bytes)
    {
        while (position + bytes.Length > Start + Size)
        {
            var room = (int)(Start + Size - position);
            if (room >= 0)
            {
                bytes[..room].CopyTo(new Span<byte>(position, room));
                bytes = bytes[room..];
            }

            Flush(Start + Size);

            // The end of a header that crossed over opens the next chunk, so that every chunk starts on a page of its file.
            var crossed = Math.Max(0, -room);
            new Span<byte>(Start + Size, crossed).CopyTo(new Span<byte>(Start, crossed));
            position = Start + crossed;
        }

        bytes.CopyTo(new Span<byte>(position, bytes.Length));
        return position + bytes.Length;
    }
}
