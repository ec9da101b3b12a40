using System.IO.Hashing;
using HistoSort.Pipeline.Files;
using HistoSort.Platform;
using HistoSort.Records;
using HistoSort.Records.Binary;
using HistoSort.Records.Columns;
using HistoSort.Records.Hive;
using HistoSort.Sorting.Memory;
using HistoSort.Sorting.Operators;
using HistoSort.Storage.Compression;
using HistoSort.Storage.Input;
using HistoSort.Storage.Output;
using HistoSort.Storage.Stores;

namespace HistoSort.Tools.Verification;

/// <summary>One check of a file or a parts folder: the stored files, then the records' order, then the inputs.</summary>
internal sealed class Verifier(FileCheckOptions options, CancellationToken cancellation)
{
    private readonly List<string> _problems = [];
    private List<string> _warnings = [];
    private MergeOperator _operator = MergeOperator.Of(options.Unique, options.Count, options.Limit);
    private Manifest? _manifest;
    private Fingerprint _found;
    private long _records;
    private long _countOfLastKey;
    private UInt128? _crcSum;

    private bool Unique => _operator.OnePerKey;

    private HiveOutput Output => new(KeepsLayout: _manifest is not null, options.Path);

    public FileCheckResult Run()
    {
        using var requests = Requests.CancelWith(cancellation);
        Recovery.BeforeReading([options.Path, .. options.Against], cancellation);
        if (Store.IsFolder(options.Path))
        {
            CheckFolder();
        }

        // The records of a damaged folder would only repeat the news.
        if (_problems.Count == 0)
        {
            CheckRecords();
        }

        return new FileCheckResult
        {
            Problems = _problems,
            Warnings = _warnings,
            Records = _records,
            Parts = _manifest?.Parts.Count,
            BenchmarkChecksum = _crcSum,
        };
    }

    private void CheckFolder()
    {
        _ = Store.IsObject(options.Path) && UploadJournal.Finish(options.Path, cancellation);
        var manifest = Path.Join(options.Path, Manifest.FileName);
        if (IoError.WhileReading(manifest, () => Store.Status(manifest)).Kind != FileKind.Regular)
        {
            _problems.Add($"{options.Path} has no {Manifest.FileName}, so it is not a finished parts folder");
            return;
        }

        _manifest = Manifest.Read(options.Path);
        _operator = new MergeOperator(
            _manifest.Operator.Counts || !Unique ? _manifest.Operator.EqualKeys : _operator.EqualKeys,
            _operator.Limit ?? _manifest.Operator.Limit);
        _problems.AddRange(
            _manifest.Parts.Count == 0
                ? [$"{options.Path}: the manifest lists no parts"]
                : StoredParts.Problems(options.Path, _manifest, cancellation));
    }

    private void CheckRecords()
    {
        // Types are inferred from the head of a file, so the format is settled as the sort settled it wherever that is known.
        var settled = options.Format is null ? _manifest?.LoadFormat() : null;
        settled = Unique ? settled?.AsUnique() : settled;
        if (options is { Format.CurveThrough: not null, Against.Count: 0 } && !_operator.KeepsAll)
        {
            throw new SortException("the curve's quantiles counted rows that were then dropped; "
                + $"name the inputs with --against{(_manifest is null ? "" : ", or leave out the key options")}");
        }

        if (options.Format is LineFormat { IsRandom: true, RandomSource: null })
        {
            throw new SortException("each -R has an order of its own; give the sort and the check the same --random-source");
        }

        using var curve = new CurveQuantiles(
            new FileSortOptions { Inputs = [], Format = options.Format ?? new LineFormat(), MemoryLimit = options.MemoryLimit },
            cancellation);
        using var inputs = options.Against.Count > 0 ? Open(options.Against, settled, curve) : null;
        settled ??= inputs?.Format;
        using var output = _manifest is null
            ? Open([options.Path], settled, curve)
            : Open([.. _manifest.Parts.Select(PathOf)], settled, curve, Decompression.OfParts);
        _crcSum = output.Format is BinaryRecords ? UInt128.Zero : null;

        var (findings, sizes) = (new InputFindings(output.Format), _manifest?.Parts.ToDictionary(PathOf, part => part.Records));
        foreach (var (name, files, against) in Partitions(output, inputs))
        {
            if (!CheckPartition(name, output.Only(files), against is null ? null : inputs!.Only(against), settled, findings, sizes))
            {
                return;
            }
        }

        findings.ThrowIfKeyIsMissing();

        // Counted rows were parsed with their counts, which makes them look too wide.
        _warnings = [.. _operator.Counts ? output.Format.KeyWarnings : findings.Warnings(), .. output.Doubts(), .. inputs?.Doubts() ?? []];
    }

    /// <summary>The output's files and the inputs, by the partition that they are in. Without partitions all are in one.</summary>
    private IEnumerable<(string Name, IEnumerable<InputFile> Files, IEnumerable<InputFile>? Against)> Partitions(
        InputSet output, InputSet? inputs)
    {
        if (_manifest is not { HasPartitions: true })
        {
            return [(options.Path, output.Files, inputs?.Files)];
        }

        string[] columns = [.. HivePath.StepsAbove(_manifest.Parts[0].File).Select(step => step.Column)];
        string FolderOf(InputFile file) => HivePath.Folder(HivePath.StepsAbove(file.Name), columns) ?? "";
        var (parts, against) = (output.Files.ToLookup(FolderOf), inputs?.Files.ToLookup(FolderOf));
        return parts.Select(part => part.Key).Union(against?.Select(input => input.Key) ?? [])
            .Select(folder => (Path.Join(options.Path, folder), parts[folder], against?[folder]));
    }

    /// <summary>Returns false if the files cannot be read as records of the format.</summary>
    private bool CheckPartition(
        string name, InputSet output, InputSet? inputs, RecordFormat? settled, InputFindings findings, Dictionary<string, long>? sizes)
    {
        var start = _records;
        _found = default;
        using var counts = _operator.Counts ? new CountCheck(output.Format, output.Format.Counts(isPresent: settled is null)) : null;
        var top = counts is null ? output.Format.Header.Span : counts.Header;

        // A format may open its empty files last.
        var order = new OrderCheck(Unique && counts?.SeparatesTies != true);
        for (var i = 0; i < output.Files.Count; i++)
        {
            var (file, before) = (output.Files[i], _records);
            var header = i == 0 || output.Format.HeaderOnEveryPart ? top : default;
            var isKnown = settled is not (null or IContainerFormat);
            if (isKnown && !file.Peek(header.Length).SequenceEqual(header))
            {
                _problems.Add($"{file.Name}: it does not start with the input's header");
                return false;
            }

            ReadRecords(output, file, isKnown ? header.Length : null, order, counts, findings);
            if (sizes?[file.Name] is { } listed && listed != _records - before)
            {
                _problems.Add($"{file.Name}: it has {_records - before} records, and the manifest says {listed}");
            }
        }

        if (_records > _operator.Limit)
        {
            _problems.Add($"{options.Path}: it has {_records} records, and the limit is {_operator.Limit}");
        }
        else if (inputs is not null && counts is { SeparatesTies: true })
        {
            CompareCountedTies(name, _records - start, inputs, order, counts);
        }
        else if (inputs is not null)
        {
            Compare(name, _records - start, inputs, order, counts);
        }

        return true;
    }

    private string PathOf(ManifestPart part) => Path.Join(options.Path, part.File);

    private InputSet Open(
        IReadOnlyList<string> paths, RecordFormat? settled, CurveQuantiles curve, Decompression rule = Decompression.ByHeader) =>
        settled is null
            ? curve.Apply(InputSet.Open(paths, options.Format ?? new LineFormat(), Unique, rule: rule, output: Output))
            : InputSet.Open(paths, settled, rule);

    private void ReadRecords(InputSet output, InputFile file, int? skip, OrderCheck order, CountCheck? counts, InputFindings findings)
    {
        using var reader = new RecordReader(output, file, cancellation: cancellation, skip: skip);
        findings.Add(file, reader);
        var (inOrder, fingerprints) = (true, options.Against.Count > 0);
        while (reader.MoveNext())
        {
            var record = reader.Record;
            var key = reader.Key;
            if (counts is not null && !counts.TryRead(ref record, out key))
            {
                _problems.AddRange(inOrder ? [$"{file.Name}:{reader.Line}: the record has no count"] : []);
                inOrder = false;
                continue;
            }

            if ((!order.Accepts(key) || counts?.IsRepeat == true) && inOrder)
            {
                inOrder = false;
                _problems.Add($"{file.Name}:{reader.Line}: disorder: {Excerpt.Of(output.Format.DescribeKey(record))}");
            }

            if (fingerprints)
            {
                _countOfLastKey = (order.Repeats > 1 ? _countOfLastKey : 0) + (counts?.Count ?? 1);
                _found = counts is { SeparatesTies: false }
                    ? _found.With(counts.Comparable(record))
                    : _found.With(record, counts?.Count ?? 1);
            }

            if (_crcSum is { } sum)
            {
                _crcSum = sum + Crc32.HashToUInt32(reader.Record);
            }
        }

        _records += reader.Number;
    }

    private void CompareCountedTies(string name, long records, InputSet inputs, OrderCheck order, CountCheck counts)
    {
        // Output that reached its limit must have counted the earliest records of its last key, up to one that is different.
        var (ties, stopsShort) = (_countOfLastKey, false);
        bool IsWanted(RecordReader reader)
        {
            var side = records == _operator.Limit ? reader.Key.SequenceCompareTo(order.Last) : -1;
            stopsShort |= side == 0 && ties-- == 0 && reader.Record.SequenceEqual(counts.Last);
            return side < 0 || (side == 0 && ties >= 0);
        }

        if (Fingerprint.OfAll(inputs, IsWanted, cancellation) != _found || stopsShort)
        {
            _problems.Add($"{name}: its records and counts are not those of the input");
        }
    }

    private void Compare(string name, long records, InputSet inputs, OrderCheck order, CountCheck? counts)
    {
        // Output that reached its limit must hold every record before its last key, and the earliest of those with that key.
        var (isCut, ties) = (records == _operator.Limit, order.Repeats);
        bool IsWanted(RecordReader reader) => !isCut || reader.Key.SequenceCompareTo(order.Last) switch
        {
            0 => Unique ? ties > 0 : ties-- > 0,
            var side => side < 0,
        };

        var memory = options.MemoryLimit ?? MemoryBudget.DefaultLimit;
        var expected = Unique
            ? Fingerprint.OfFirstOfEachKey(inputs, IsWanted, counts, records, memory, cancellation)
            : Fingerprint.OfAll(inputs, IsWanted, cancellation);
        if (expected?.Records != records)
        {
            _problems.Add(
                $"{name}: it has {records} records, and the input has "
                + $"{(object?)expected?.Records ?? "more"}{(Unique ? " distinct keys" : "")}{(isCut ? " up to its last one" : "")}");
        }
        else if (expected != _found)
        {
            _problems.Add(
                $"{name}: its records are not {(Unique ? "the first of each key in the input" : "those of the input")}, though "
                + "there are as many");
        }
        else if (counts is { CountsMatch: false })
        {
            _problems.Add($"{name}: its counts are not those of the input");
        }
    }
}
