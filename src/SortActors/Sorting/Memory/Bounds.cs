using System.Diagnostics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace HistoSort.Sorting.Memory;

/// <summary>
/// Lets unsafe code assert that it stays inside a <see cref="NativeBuffer"/> and its padding. Only debug builds call it.
/// Memory that starts in no buffer, such as an array, cannot be checked and passes.
/// </summary>
internal static unsafe class Bounds
{
    // Follows each buffer's padding, to catch writes that no assertion saw.
    private const ulong Canary = 0xC0DE_FACE_5AFE_BEEF;

    private static readonly Lock s_gate = new();

    // Sorted by start, and replaced whole so that readers need no lock.
    private static volatile (nuint Start, nuint End)[] s_buffers = [];

    /// <summary>Asserts that these bytes may be read and written.</summary>
    [Conditional("DEBUG")]
    public static void AssertInside(void* start, long length)
    {
        var buffers = s_buffers;
        var index = ~Array.BinarySearch(buffers, ((nuint)start, nuint.MaxValue)) - 1;
        Debug.Assert(length >= 0, "A length is negative.");
        Debug.Assert(
            index < 0 || (nuint)start >= buffers[index].End || (nuint)start + (nuint)length <= buffers[index].End,
            "An access passes the padding of its buffer.");
    }

    /// <summary>Asserts that <see cref="NativeBuffer.Padding"/> readable bytes follow the span.</summary>
    [Conditional("DEBUG")]
    public static void AssertPadded(ReadOnlySpan<byte> bytes) =>
        AssertInside(Unsafe.AsPointer(ref MemoryMarshal.GetReference(bytes)), (long)bytes.Length + NativeBuffer.Padding);

    /// <summary>Enlarges an allocation by the room that <see cref="Add"/> needs.</summary>
    [Conditional("DEBUG")]
    public static void MakeRoom(ref nuint size) => size += sizeof(ulong);

    [Conditional("DEBUG")]
    public static void Add(byte* start, int length)
    {
        var end = start + length + NativeBuffer.Padding;
        *(ulong*)end = Canary;
        lock (s_gate)
        {
            s_buffers = [.. s_buffers.Append(((nuint)start, (nuint)end)).Order()];
        }
    }

    [Conditional("DEBUG")]
    public static void Remove(byte* start, int length)
    {
        lock (s_gate)
        {
            s_buffers = [.. s_buffers.Where(buffer => buffer.Start != (nuint)start)];
        }

        Debug.Assert(start is null || *(ulong*)(start + length + NativeBuffer.Padding) == Canary, "A write passed a buffer's padding.");
    }
}
