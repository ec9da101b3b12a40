using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics.X86;

namespace HistoSort.Records.Objects;

/// <summary>Asks for managed memory ahead of its use. No address is ever followed, so the collector may move what it points to.</summary>
internal static unsafe class Prefetch
{
    /// <summary>Records ahead: enough for memory to answer meanwhile.</summary>
    public const int Distance = 24;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Slot<T>(in T slot)
    {
        if (Sse.IsSupported)
        {
            Sse.Prefetch0(Unsafe.AsPointer(in slot));
        }
    }

    /// <summary>The object that a merge at this index will soon compare.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void ObjectAfter<T>(ReadOnlySpan<T> records, int index)
    {
        if (!typeof(T).IsValueType && Sse.IsSupported && (uint)(index + Distance) < (uint)records.Length)
        {
            Sse.Prefetch0((void*)Unsafe.As<T, nint>(ref Unsafe.AsRef(in records[index + Distance])));
        }
    }
}
