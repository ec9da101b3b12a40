using HistoSort.Pipeline.Files;
using HistoSort.Records.Lines;
using HistoSort.Storage.Input;
using HistoSort.Storage.Output;

namespace HistoSort.Tools.Verification;

/// <summary>A record that belongs before the one above it.</summary>
/// <param name="Line">Its line, or its number in a format without lines.</param>
/// <param name="Record">Its bytes, with its terminator.</param>
/// <param name="Key">Its key as text.</param>
internal sealed record Disorder(long Line, byte[] Record, string Key);

/// <summary>Follows keys as they come, through any number of files.</summary>
/// <param name="unique">Equal keys are out of order too.</param>
internal sealed class OrderCheck(bool unique)
{
    private byte[] _last = new byte[256];
    private int _lastLength = -1;

    /// <summary>The latest key.</summary>
    public ReadOnlySpan<byte> Last => _last.AsSpan(0, Math.Max(0, _lastLength));

    /// <summary>How many records in a row have had that key.</summary>
    public long Repeats { get; private set; }

    /// <summary>The first disorder in one input, or null. The rest of the input is not read, and draws no warning.</summary>
    public static (Disorder? Disorder, List<string> Warnings) FindFirst(
        string path, FileSortOptions options, CancellationToken cancellation)
    {
        Recovery.BeforeReading([path], cancellation);
        var (unique, threads) = (options.Unique, options.Parallelism);
        if (unique && options.Format.CurveThrough is not null)
        {
            throw new SortException("-c -u cannot check a curve, whose quantiles counted the rows that -u dropped; use verify --against");
        }

        using var curve = new CurveQuantiles(options, cancellation);
        using var input = curve.Apply(InputSet.Open([path], options.Format, unique, rule: options.Decompression));
        if (input is { Format: LineRecords lines, Files: [var only] })
        {
            var check = new LineCheck(lines, only, unique, cancellation);
            return (check.FindFirst(input.Preamble(only), threads ?? Environment.ProcessorCount), [.. only.Doubts]);
        }

        var (order, findings) = (new OrderCheck(unique), new InputFindings(input.Format));
        foreach (var file in input.Files)
        {
            using var reader = new RecordReader(input, file, cancellation: cancellation);
            findings.Add(file, reader);
            while (reader.MoveNext())
            {
                if (!order.Accepts(reader.Key))
                {
                    var key = input.Format.DescribeKey(reader.Record);
                    return (new Disorder(reader.Line, reader.Record.ToArray(), key), [.. findings.Warnings(), .. input.Doubts()]);
                }
            }
        }

        findings.ThrowIfKeyIsMissing();
        return (null, [.. findings.Warnings(), .. input.Doubts()]);
    }

    public bool Accepts(ReadOnlySpan<byte> key)
    {
        var comparison = _lastLength < 0 ? 1 : key.SequenceCompareTo(_last.AsSpan(0, _lastLength));
        if (key.Length > _last.Length)
        {
            _last = new byte[key.Length + (key.Length / 16)];
        }

        key.CopyTo(_last);
        _lastLength = key.Length;
        Repeats = comparison == 0 ? Repeats + 1 : 1;
        return comparison > 0 || (comparison == 0 && !unique);
    }
}
