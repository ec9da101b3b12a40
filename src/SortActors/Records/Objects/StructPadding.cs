using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using HistoSort.Records.Objects.Json;

namespace HistoSort.Records.Objects;

/// <summary>Finds the bytes of a struct that belong to none of its fields.</summary>
internal static class StructPadding
{
    public static int[] Of<T>() where T : unmanaged => [.. Enumerable.Range(0, Unsafe.SizeOf<T>()).Where(IsPadding<T>)];

    /// <summary>
    /// A byte is padding if clearing it changes nothing. <c>Equals</c> may look at an id alone, and a native program hides most fields
    /// from reflection, so both are asked.
    /// </summary>
    private static bool IsPadding<T>(int offset) where T : unmanaged
    {
        Span<T> pair = new T[2];
        MemoryMarshal.AsBytes(pair).Fill(1);
        MemoryMarshal.AsBytes(pair[1..])[offset] = 0;
        try
        {
            return EqualityComparer<T>.Default.Equals(pair[0], pair[1]) && HaveSameFields(pair[0], pair[1]);
        }
        catch (Exception)
        {
            // The type's own Equals refuses these made-up bytes, so it looks at them.
            return false;
        }
    }

    private static bool HaveSameFields(object? a, object? b)
    {
        if (a is not ValueType || b is null || a.GetType().IsPrimitive)
        {
            return Equals(a, b);
        }

        // Reflection shows only the first item of an inline array or a fixed buffer.
        var type = a.GetType();
        return type.IsDefined(typeof(InlineArrayAttribute), false) || type.IsDefined(typeof(UnsafeValueTypeAttribute), false)
            ? BytesOf(a).SequenceEqual(BytesOf(b))
            : type.AllFields().All(field => HaveSameFields(field.GetValue(a), field.GetValue(b)));
    }

    private static ReadOnlySpan<byte> BytesOf(object boxed) =>
        MemoryMarshal.CreateReadOnlySpan(ref Unsafe.As<StrongBox<byte>>(boxed).Value, RuntimeHelpers.SizeOf(boxed.GetType().TypeHandle));
}
