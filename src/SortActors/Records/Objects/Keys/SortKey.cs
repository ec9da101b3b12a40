using HistoSort.Records.Keys;
using HistoSort.Sorting.Memory;

namespace HistoSort.Records.Objects.Keys;

/// <summary>One key of an <see cref="Ordering{T}"/>.</summary>
internal abstract class SortKey<T>
{
    public abstract Type Type { get; }

    public abstract bool Descending { get; }

    /// <summary>Whether it has a binary form whose bytes compare as the keys do.</summary>
    public abstract bool IsBinary { get; }

    public abstract int Compare(T x, T y);

    /// <summary>Continues the batch's next key, of which <paramref name="written"/> bytes are there, and returns its new length.</summary>
    public abstract int Encode(T record, RecordBatch batch, int written);
}

internal sealed class SortKey<T, TKey> : SortKey<T>
{
    private readonly Func<T, TKey> _select;
    private readonly IComparer<TKey> _comparer;
    private readonly KeyEncoder<TKey>? _encoder;
    private readonly bool _descending;

    public SortKey(Func<T, TKey> select, IComparer<TKey>? comparer, bool descending)
    {
        (_select, _descending) = (select, descending);
        _comparer = comparer ?? KeyEncoder<TKey>.DefaultComparer;
        _encoder = KeyEncoder<TKey>.IsDefault(comparer) ? KeyEncoder<TKey>.Default : null;
    }

    public override Type Type => typeof(TKey);

    public override bool Descending => _descending;

    public override bool IsBinary => _encoder is not null;

    public override int Compare(T x, T y) => CompareKeys(_select(x), _select(y));

    public int CompareWithKey(T record, TKey key) => CompareKeys(_select(record), key);

    public override int Encode(T record, RecordBatch batch, int written) => EncodeKey(_select(record), batch, written);

    public int EncodeKey(TKey key, RecordBatch batch, int written)
    {
        var end = _encoder!.Encode(key, batch, written);
        if (_descending)
        {
            KeyEncoding.Invert(batch.KeySpace(end, end)[written..end]);
        }

        return end;
    }

    private int CompareKeys(TKey x, TKey y) => _descending ? _comparer.Compare(y, x) : _comparer.Compare(x, y);
}
