using System.Collections.Concurrent;
using System.Runtime.CompilerServices;
using System.Threading.Channels;
using HistoSort.Records.Objects;

namespace HistoSort.Storage.Objects;

/// <summary>
/// One read of a sequence or a stream, held against the earlier reads of that same object by any job. A source such as a channel gives
/// only what is left when it is read again, which would lose the rest without a sign. A query whose data has changed can look the same,
/// so a job fails only where that is ruled out, and else warns.
/// </summary>
internal sealed class SourceRead<T> : IDisposable
{
    // A read that starts with this many of the same records has started over.
    private const int ComparedRecords = 256;

    private static readonly ConditionalWeakTable<object, Progress> s_latest = [];

    private readonly ShardReader<T> _reader;
    private readonly object _source;
    private readonly Progress? _earlier;
    private readonly Progress _progress;
    private readonly RecordChecksum<T> _checksum;

    public SourceRead(ShardReader<T> reader)
    {
        (_reader, _source) = (reader, (object?)reader.Shard.Stream ?? reader.Shard.Records!);
        s_latest.TryGetValue(_source, out _earlier);
        if (_earlier is not null && _source.GetType().DeclaringType is { } owner
            && (owner == typeof(ChannelReader<>) || owner == typeof(BlockingCollection<>)))
        {
            throw Spent();
        }

        _checksum = new RecordChecksum<T>(reader.Options.Order, reader.Options.Codec);
        _progress = new Progress((object?)reader.Options.Codec ?? reader.Options.Order, reader.Id);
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
                Doubt();
            }
        }

        Volatile.Write(ref _progress.Count, index + 1);
        if (index >= (Unfinished?.Count ?? 0) && !_progress.IsLatest)
        {
            Supersede();
        }
    }

    /// <summary>
    /// A source that was read to its end may have other records by now, as a query may. If it has none, it may be spent, unless its owner
    /// says that it is repeatable. An empty read is not remembered, so every later one is doubted too.
    /// </summary>
    public void End()
    {
        if (_progress.Count < (Unfinished?.Count ?? (_reader.Shard.Repeatable || _earlier is null ? 0 : 1)))
        {
            Doubt();
        }

        _progress.HasEnded = true;
        if (_progress.Count > 0)
        {
            Supersede();
        }
    }

    public void Dispose() => _checksum.Dispose();

    private void Supersede()
    {
        _progress.IsLatest = true;
        s_latest.AddOrUpdate(_source, _progress);
    }

    // Within one job no source may change.
    private void Doubt() => _reader.MayBeSpent = _earlier!.Reader != _reader.Id ? true : throw Spent();

    private SortException Spent() => new(
        $"{_reader.Name} was read before, and does not start over when it is read again; give each job a new sequence or a collection");

    /// <param name="basis">The codec or the order that the checksums were made with.</param>
    /// <param name="reader">Stands for the job.</param>
    private sealed class Progress(object basis, Guid reader)
    {
        public long Count;

        public object Basis => basis;

        public Guid Reader => reader;

        public ulong[] Checksums { get; } = new ulong[ComparedRecords];

        public bool HasEnded { get; set; }

        public bool IsLatest { get; set; }
    }
}
