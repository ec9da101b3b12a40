using System.Runtime.CompilerServices;
using HistoSort.Records.Objects;

namespace HistoSort.Storage.Objects;

/// <summary>
/// One read of a sequence or a stream, held against the earlier reads of that same object by any job. A source such as a channel gives
/// only what is left when it is read again, which would lose the rest without a sign.
/// </summary>
internal sealed class SourceRead<T> : IDisposable
{
    // A read that starts with this many of the same records has started over.
    private const int ComparedRecords = 256;

    private static readonly ConditionalWeakTable<object, Progress> s_latest = [];

    private readonly object _source;
    private readonly string _name;
    private readonly Progress? _earlier;
    private readonly Progress _progress;
    private readonly RecordChecksum<T> _checksum;

    public SourceRead(object source, string name, ReadOptions<T> options)
    {
        (_source, _name, _checksum) = (source, name, new RecordChecksum<T>(options.Order, options.Codec));
        _progress = new Progress((object?)options.Codec ?? options.Order);
        s_latest.TryGetValue(source, out _earlier);
    }

    /// <summary>The earlier read stopped halfway, so this one must go over the same records first.</summary>
    private Progress? Unfinished => _earlier is { HasEnded: false } ? _earlier : null;

    public void Add(T record)
    {
        var index = _progress.Count;
        if (index < ComparedRecords)
        {
            _checksum.Add(record);
            _progress.Checksums[index] = _checksum.Value;
            if (Unfinished is { } earlier && earlier.Basis == _progress.Basis && index < earlier.Count
                && earlier.Checksums[index] != _checksum.Value)
            {
                throw Spent();
            }
        }

        Volatile.Write(ref _progress.Count, index + 1);
        if (index >= (Unfinished?.Count ?? 0) && !_progress.IsLatest)
        {
            Supersede();
        }
    }

    /// <summary>
    /// A source that was read to its end may have other records by now, as a query may. If it has none, it is taken for a spent one,
    /// unless its owner says that it is repeatable.
    /// </summary>
    public void End(bool repeatable)
    {
        if (_progress.Count < (Unfinished?.Count ?? (repeatable ? 0 : Math.Min(1, _earlier?.Count ?? 0))))
        {
            throw Spent();
        }

        _progress.HasEnded = true;
        Supersede();
    }

    public void Dispose() => _checksum.Dispose();

    private void Supersede()
    {
        _progress.IsLatest = true;
        s_latest.AddOrUpdate(_source, _progress);
    }

    private SortException Spent() => new(
        $"{_name} was read before, and does not start over when it is read again; give each job a new sequence or a collection, "
        + "or set InputShard.Repeatable on a query that can become empty");

    /// <param name="basis">The codec or the order that the checksums were made with.</param>
    private sealed class Progress(object basis)
    {
        public long Count;

        public object Basis => basis;

        public ulong[] Checksums { get; } = new ulong[ComparedRecords];

        public bool HasEnded { get; set; }

        public bool IsLatest { get; set; }
    }
}
