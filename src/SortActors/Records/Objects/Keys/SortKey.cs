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

    /// <summary>Whether nulls were given the place of the greatest value.</summary>
    public abstract bool NullsGreatest { get; }

    /// <summary>Compares by the first key that does not tie.</summary>
    public static int Compare(SortKey<T>[] keys, T x, T y)
    {
        foreach (var key in keys)
        {
            if (key.Compare(x, y) is not 0 and var order)
            {
                return order;
            }
        }

        return 0;
    }

    /// <summary>Encodes the keys one after another.</summary>
    public static int Encode(SortKey<T>[] keys, T record, RecordBatch batch, int written)
    {
        foreach (var key in keys)
        {
            written = key.Encode(record, batch, written);
        }

        return written;
    }

    /// <summary>The same key, with its nulls after or before all other values, whatever its direction.</summary>
    public abstract SortKey<T> WithNulls(bool last);

    public abstract int Compare(T x, T y);

    /// <summary>Continues the batch's next key, of which <paramref name="written"/> bytes are there, and returns its new length.</summary>
    public abstract int Encode(T record, RecordBatch batch, int written);
}

internal sealed class SortKey<T, TKey> : SortKey<T>
{
    private readonly Func<T, TKey> _select;
    private readonly IComparer<TKey> _comparer;
    private readonly KeyEncoder<TKey>? _encoder;
    private readonly IComparer<TKey>? _usersComparer;
    private readonly bool _descending;

    public SortKey(Func<T, TKey> select, KeyOrder<TKey> order) => (_select, _comparer, _encoder) = (select, order.Comparer, order.Encoder);

    public SortKey(Func<T, TKey> select, IComparer<TKey>? comparer, bool descending, bool? nullsGreatest = null)
        : this(select, KeyOrder<TKey>.Of(comparer, nullsGreatest)) =>
        (_usersComparer, _descending, NullsGreatest) = (comparer, descending, nullsGreatest == true);

    public override Type Type => typeof(TKey);

    public override bool Descending => _descending;

    public override bool IsBinary => _encoder is not null;

    public override bool NullsGreatest { get; }

    public override SortKey<T> WithNulls(bool last) => new SortKey<T, TKey>(_select, _usersComparer, _descending, last != _descending);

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
