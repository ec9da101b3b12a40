namespace HistoSort.Partitioning;

/// <summary>
/// Finds where to cut a range of the sorted whole into files of one stored size. It holds an estimate of the stored bytes up to each
/// place, as a line through knots. Each trial rescales the line within every file that it measured, and keeps the shape that earlier
/// trials found there. So the cuts settle even where some records compress a thousand times better than others.
/// </summary>
internal sealed class StoredSizes
{
    public const int MostTrials = 12;

    // The promise is a quarter, and a cut that is not tried again needs some of that for itself.
    private const double Evenness = 0.08, Nearness = 0.15, SmallStep = 1.3;

    // Past this many bytes of records, a file's size is in proportion to them.
    private const long LargeFile = 32 << 20;

    private readonly Rank _range;
    private readonly long _size;
    private readonly long _empty;
    private List<(long Bytes, double Stored)> _knots;

    /// <param name="range">Its records and their bytes.</param>
    /// <param name="size">The stored size of a file.</param>
    /// <param name="empty">That of a file without records.</param>
    /// <param name="ratio">The stored bytes for a byte of records, if that is the same everywhere and known.</param>
    public StoredSizes(Rank range, long size, long empty, double? ratio)
    {
        const double UsualRatio = 0.3;
        (_range, _size, _empty) = (range, size, empty);
        _knots = [(0, 0), (range.Bytes, range.Bytes * (ratio ?? UsualRatio))];
        IsSettled = ratio is not null || range.Bytes + empty <= size || range.Records < 2;
    }

    /// <summary>No further trial is needed.</summary>
    public bool IsSettled { get; private set; }

    /// <summary>The number of files whose size comes nearest.</summary>
    public long Count
    {
        get
        {
            var share = _knots[^1].Stored / (_size - _empty);
            var fewer = Math.Max(1, Math.Floor(share));
            return (long)Math.Min(Math.Max(1, _range.Records), (share / fewer) - 1 <= 1 - (share / (fewer + 1)) ? fewer : fewer + 1);
        }
    }

    /// <summary>Whether a file is as near to the size as was promised. A range of one or two files may have no nearer cut.</summary>
    public static bool IsNear(long stored, long size, int files) =>
        stored <= size * (files == 1 ? 1.34 : 1.25) && stored >= size * files switch { 1 => 0, 2 => 0.6, _ => 0.75 };

    /// <summary>The bytes of records before each file but the first.</summary>
    public IEnumerable<long> Cuts()
    {
        var count = Count;
        for (var (file, knot) = (1, 1); file < count; file++)
        {
            var stored = _knots[^1].Stored * file / count;
            while (_knots[knot].Stored < stored)
            {
                knot++;
            }

            var (from, to) = (_knots[knot - 1], _knots[knot]);
            yield return from.Bytes + (long)((to.Bytes - from.Bytes) * (stored - from.Stored) / (to.Stored - from.Stored));
        }
    }

    /// <summary>Takes in a trial of the present <see cref="Cuts"/>: each file's bytes of records, and its stored size.</summary>
    public void Learn(IReadOnlyList<(long Bytes, long Stored)> files)
    {
        var (tried, count, mean) = (_knots, Count, files.Average(file => file.Stored));
        _knots = Rescaled(files);
        var isEven = files.All(file => Math.Abs(file.Stored - mean) <= Evenness * mean);
        if (isEven && (Count == count || Math.Abs(mean - _size) <= Nearness * _size))
        {
            (_knots, IsSettled) = (tried, true);
            return;
        }

        // Where all records compress alike, one trial tells the size of files that are much like its own.
        var ratios = files.Select(file => (file.Stored - _empty) / (double)file.Bytes).ToList();
        var (fewer, more) = (Math.Min(Count, count), Math.Max(Count, count));
        IsSettled = files.Count > 3 && ratios.Max() <= ratios.Min() * (1 + Evenness)
            && (more <= fewer * SmallStep || _range.Bytes / more >= LargeFile);
    }

    private List<(long Bytes, double Stored)> Rescaled(IReadOnlyList<(long Bytes, long Stored)> files)
    {
        List<(long Bytes, double Stored)> knots = [(0, 0)];
        var (next, before) = (1, 0.0);
        foreach (var file in files)
        {
            var (first, start) = (next, knots[^1]);
            var end = start.Bytes + file.Bytes;
            while (_knots[next].Bytes < end)
            {
                next++;
            }

            var (from, to) = (_knots[next - 1], _knots[next]);
            var after = from.Stored + ((to.Stored - from.Stored) * (end - from.Bytes) / (to.Bytes - from.Bytes));
            var stored = Math.Max(1, file.Stored - _empty);
            foreach (var knot in _knots[first..next].Where(knot => knot.Bytes > start.Bytes && after > before))
            {
                knots.Add((knot.Bytes, start.Stored + (stored * Math.Clamp((knot.Stored - before) / (after - before), 0, 1))));
            }

            knots.Add((end, start.Stored + stored));
            before = after;
        }

        return knots;
    }
}
