using System.Text;
using HistoSort.Records;
using HistoSort.Sorting.Memory;

namespace HistoSort.Tests.Tables;

/// <summary>An input in memory.</summary>
internal sealed class MemoryInput(byte[] bytes, string name = "t") : IInputHead
{
    public string Extension => Storage.Compression.Codecs.ContentExtension(name).ToLowerInvariant();

    public string Name => name;

    public ReadOnlySpan<byte> Peek(int count) => bytes.AsSpan(0, Math.Min(count, bytes.Length));
}

/// <summary>A file as a format sees it, with no engine around it. It is parsed by the copy of the format that a node would get.</summary>
internal sealed class ParsedTable
{
    public static readonly Comparer<byte[]> ByBytes = Comparer<byte[]>.Create((a, b) => a.AsSpan().SequenceCompareTo(b));

    private readonly Func<List<string>> _warnings;

    public ParsedTable(FileFormat format, string text, string name = "t")
        : this(format, Encoding.UTF8.GetBytes(text), name)
    {
    }

    public ParsedTable(FileFormat format, byte[] bytes, string name = "t")
    {
        var input = new MemoryInput(bytes, name);
        var resolved = format.Resolve(input, unique: false);
        Format = RecordFormats.Load(resolved.Name, RecordFormats.Save(resolved));
        var body = bytes.AsSpan(Format.Preamble(input, isFirst: true));
        Data = [.. body, .. Format.MissingTerminator(body)];

        using var buffer = new NativeBuffer(Data.Length);
        using var batch = new RecordBatch(maxRecords: 64, maxBytes: 4096);
        Data.CopyTo(buffer.Span);
        var findings = new Findings();
        for (var at = 0; at < Data.Length;)
        {
            batch.Reset(buffer);
            var start = at;
            at += Format.Parse(buffer.Span[at..], batch);
            findings.Add(batch, offset => Format.CountLines([.. Format.Header.Span, .. Data.AsSpan(0, start + offset)]) ?? 0);
            foreach (var (offset, recordStart, length) in batch.Bodies)
            {
                var whole = batch.Bytes.Span.Slice(offset, length);
                Rows.Add((whole[..Format.Shape.KeyLength(recordStart, length)].ToArray(), whole[recordStart..].ToArray()));
            }
        }

        ConversionErrors = findings.Count(Finding.ConversionError);
        _warnings = () =>
        {
            var sum = Findings.Sum([new(0, findings)], (_, lines) => $"line {lines + 1}");
            resolved.ThrowIfKeyIsMissing(sum);
            return [.. resolved.Warnings, .. sum.Warnings(resolved)];
        };
    }

    public RecordFormat Format { get; }

    /// <summary>The bytes below the header.</summary>
    public byte[] Data { get; }

    public List<(byte[] Key, byte[] Record)> Rows { get; } = [];

    public long ConversionErrors { get; }

    /// <summary>What a job would say at its end. Throws if the job would be refused there.</summary>
    public List<string> Warnings => _warnings();

    /// <summary>The records' places in the input, in sorted order.</summary>
    public int[] Order => [.. Enumerable.Range(0, Rows.Count).OrderBy(row => Rows[row].Key, ByBytes)];

    public byte[] Sorted => [.. Format.Header.Span, .. Order.SelectMany(row => Rows[row].Record)];

    public string SortedText => Encoding.UTF8.GetString(Sorted);

    public static CsvFormat Csv(string by) => new(SortColumn.Parse(by));

    public static JsonLinesFormat Json(string by) => new(SortColumn.Parse(by));

    public static void AssertRefused(Action action, params string[] words)
    {
        var message = Assert.Throws<SortException>(action).Message;
        Assert.DoesNotContain('\n', message);
        Assert.All(words, word => Assert.Contains(word, message));
    }
}
