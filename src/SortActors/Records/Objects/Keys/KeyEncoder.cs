using HistoSort.Sorting.Memory;

namespace HistoSort.Records.Objects.Keys;

/// <summary>Writes keys as bytes that compare as <see cref="DefaultComparer"/> does. No key's bytes are a prefix of another's.</summary>
internal abstract class KeyEncoder<TKey>
{
    public static IComparer<TKey> DefaultComparer { get; } = typeof(TKey) == typeof(string)
        ? (IComparer<TKey>)StringComparer.Ordinal
        : Comparer<TKey>.Default;

    /// <summary>Null for a type that can only be compared.</summary>
    public static KeyEncoder<TKey>? Default { get; } = Create();

    public static bool IsDefault(IComparer<TKey>? comparer) => comparer is null || ReferenceEquals(comparer, DefaultComparer);

    /// <summary>Continues the batch's next key, of which <paramref name="written"/> bytes are there, and returns its new length.</summary>
    public abstract int Encode(TKey key, RecordBatch batch, int written);

    private static KeyEncoder<TKey>? Create()
    {
        var type = typeof(TKey);
        if (Nullable.GetUnderlyingType(type) is { } inner)
        {
            var nullable = (INullableEncoder)Activator.CreateInstance(typeof(NullableEncoder<>).MakeGenericType(inner))!;
            return nullable.IsSupported ? (KeyEncoder<TKey>)nullable : null;
        }

        object? encoder = type == typeof(string) ? new TextEncoder()
            : type == typeof(decimal) ? new DecimalEncoder()
            : type == typeof(Guid) ? new GuidEncoder()
            : ScalarEncoder<TKey>.Width > 0 ? new ScalarEncoder<TKey>()
            : null;
        return (KeyEncoder<TKey>?)encoder;
    }
}

internal interface INullableEncoder
{
    bool IsSupported { get; }
}

internal sealed class NullableEncoder<TKey> : KeyEncoder<TKey?>, INullableEncoder
    where TKey : struct
{
    private readonly KeyEncoder<TKey>? _value = KeyEncoder<TKey>.Default;

    public bool IsSupported => _value is not null;

    public override int Encode(TKey? key, RecordBatch batch, int written)
    {
        batch.KeySpace(written + 1, written)[written] = key.HasValue ? (byte)1 : (byte)0;
        return key is { } value ? _value!.Encode(value, batch, written + 1) : written + 1;
    }
}
