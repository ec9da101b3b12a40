using HistoSort.Sorting.Memory;

namespace HistoSort.Records.Objects.Keys;

/// <summary>Writes keys as bytes that compare as the keys do. No key's bytes are a prefix of another's.</summary>
internal abstract class KeyEncoder<TKey>
{
    /// <summary>Continues the batch's next key, of which <paramref name="written"/> bytes are there, and returns its new length.</summary>
    public abstract int Encode(TKey key, RecordBatch batch, int written);
}

/// <summary>Gives null a place before or after all other keys. The inner order never sees a null.</summary>
internal sealed class NullEncoder<TKey>(KeyOrder<TKey> inner, bool nullsGreatest) : KeyEncoder<TKey>, IComparer<TKey>
{
    public override int Encode(TKey key, RecordBatch batch, int written)
    {
        batch.KeySpace(written + 1, written)[written] = Mark(key);
        return key is null ? written + 1 : inner.Encoder!.Encode(key, batch, written + 1);
    }

    public int Compare(TKey? x, TKey? y) => x is null || y is null ? Mark(x) - Mark(y) : inner.Comparer.Compare(x, y);

    private byte Mark(TKey? key) => (key is null) == nullsGreatest ? (byte)1 : (byte)0;
}

/// <summary>Keys in a row, of which each breaks the ties of those before it: a tuple's items, or a nullable's one value.</summary>
internal sealed class ItemsEncoder<TKey>(SortKey<TKey>[] items) : KeyEncoder<TKey>, IComparer<TKey>
{
    public override int Encode(TKey key, RecordBatch batch, int written) => SortKey<TKey>.Encode(items, key, batch, written);

    public int Compare(TKey? x, TKey? y) => SortKey<TKey>.Compare(items, x!, y!);
}

/// <summary>Keys that arrive boxed. Their bytes are those of the unboxed keys.</summary>
internal sealed class BoxedEncoder<TKey>(KeyOrder<TKey> inner) : KeyEncoder<object?>, IComparer<object?>
{
    public override int Encode(object? key, RecordBatch batch, int written) => inner.Encoder!.Encode((TKey)key!, batch, written);

    public int Compare(object? x, object? y) => inner.Comparer.Compare((TKey)x!, (TKey)y!);
}
