using HistoSort.Partitioning;
using HistoSort.Pipeline.Queries;
using HistoSort.Platform;
using HistoSort.Records.Hive;
using HistoSort.Sorting.Runs;
using HistoSort.Storage.Output;

namespace HistoSort.Pipeline.Files;

/// <summary>
/// Cuts the sorted whole into parts whose number depends on the data: at the start of each Hive partition, and within each by count or
/// by stored size. A stored size that the records do not show is measured by trials, which merge and encode every part and keep nothing.
/// </summary>
/// <param name="job">The job, whose keys start with their partition's number.</param>
/// <param name="options">Its options.</param>
/// <param name="partitioning">How parts are balanced.</param>
/// <param name="encoding">How they are stored.</param>
internal sealed class PartCuts(SortJob job, FileSortOptions options, PartitionOptions partitioning, FileEncoding encoding)
{
    private readonly Rank _total = Blocking.Wait(job.LoadAsync()).Total;

    // The start of each partition, and the end of the last.
    private Bound<Sample>[] _edges = [];

    private IEnumerable<int> Partitions => Enumerable.Range(0, _edges.Length - 1);

    /// <summary>For each partition, the start of each of its parts.</summary>
    public List<Bound<Sample>>[] Find(HiveTable? table)
    {
        object[] keys = [.. Enumerable.Range(1, (table?.Folders.Length ?? 1) - 1).Select(i => new ByteKey(table!.KeyPrefix(i), 0))];
        var starts = keys.Length > 0 ? Blocking.Wait(job.RankAsync(keys)) : [];
        _edges = [default, .. starts.Select(ends => ends.Before), new(false, null, _total)];
        if (options.PartSize is { } size)
        {
            return BySize(size);
        }

        var inBytes = partitioning.Balance == Balance.Bytes;
        long[] counts = [.. Partitions.Select(i => Math.Clamp(SizeOf(i).Records, 1, options.Parts!.Value))];
        return CutAt(counts.Sum(), partitioning, i => Enumerable.Range(1, (int)counts[i] - 1)
            .Select(part => PartTargets.IdealStart(inBytes ? SizeOf(i).Bytes : SizeOf(i).Records, counts[i], part)));
    }

    /// <summary>The layout with a piece for each of these parts.</summary>
    public PieceLayout Layout(List<Bound<Sample>>[] starts) =>
        new(starts.Sum(parts => parts.Count), partitioning) { AnyOrder = true, Splitters = [.. starts.SelectMany(parts => parts).Skip(1)] };

    private Rank SizeOf(int partition) => _edges[partition + 1].Rank - _edges[partition].Rank;

    private List<Bound<Sample>>[] BySize(long size)
    {
        using var none = new EncodedFile(Stream.Null, encoding);
        var empty = none.Finish().Bytes;
        if (size < 2 * empty)
        {
            throw new SortException($"a part without records takes {empty} bytes, so the part size must be at least {2 * empty}");
        }

        double? ratio = encoding.IsPlain && options.Operator.KeepsAll ? 1 : null;
        StoredSizes[] sizes = [.. Partitions.Select(i => new StoredSizes(SizeOf(i), size, empty, ratio))];
        for (var trials = 0; ; trials++)
        {
            var starts = CutAt(sizes.Sum(one => one.Count), partitioning with { Balance = Balance.Bytes }, i => sizes[i].Cuts());
            if (trials == StoredSizes.MostTrials || Array.TrueForAll(sizes, one => one.IsSettled))
            {
                return starts;
            }

            var trial = Layout(starts) with { Output = new OutputId(Guid.NewGuid(), StaysOnNodes: true) };
            var stored = new Queue<long>(Blocking.Wait(job.MergeAsync(trial)).Select(piece => PartNote.From(piece.Note!)[0].Receipt.Bytes));
            foreach (var i in Partitions)
            {
                var ends = starts[i].Skip(1).Append(_edges[i + 1]);
                List<(long, long)> files = [.. starts[i].Zip(ends, (from, to) => (to.Rank.Bytes - from.Rank.Bytes, stored.Dequeue()))];
                if (!sizes[i].IsSettled)
                {
                    sizes[i].Learn(files);
                }
            }
        }
    }

    /// <summary>Finds the records at places within each partition. No part is empty unless its partition is.</summary>
    private List<Bound<Sample>>[] CutAt(long parts, PartitionOptions balance, Func<int, IEnumerable<long>> places)
    {
        if (parts > SortJob.MaxParts)
        {
            throw new SortException($"about {parts} parts are past the limit of {SortJob.MaxParts}; ask for fewer or larger ones");
        }

        long Start(int i) => balance.Balance == Balance.Bytes ? _edges[i].Rank.Bytes : _edges[i].Rank.Records;
        var wanted = Partitions.SelectMany(i => places(i).Select(place => (Partition: i, Place: Start(i) + place)))
            .Where(cut => cut.Place < Start(cut.Partition + 1)).ToList();
        var found = Blocking.Wait(job.CutAtAsync(wanted.ConvertAll(cut => cut.Place), balance));
        List<Bound<Sample>>[] starts = [.. Partitions.Select(i => new List<Bound<Sample>> { _edges[i] })];
        foreach (var ((i, _), cut) in wanted.Zip(found))
        {
            if (cut.Rank.Records > starts[i][^1].Rank.Records && cut.Rank.Records < _edges[i + 1].Rank.Records)
            {
                starts[i].Add(cut);
            }
        }

        return starts;
    }
}
