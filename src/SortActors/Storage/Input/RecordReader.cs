using HistoSort.Records;
using HistoSort.Records.Hive;
using HistoSort.Sorting.Memory;

namespace HistoSort.Storage.Input;

/// <summary>One input's records in turn, with their keys, in constant memory: for work that needs no sorting.</summary>
internal sealed class RecordReader : IDisposable
{
    private readonly RecordFormat _format;
    private readonly KeyShape _shape;
    private readonly InputFile _file;
    private readonly BlockReader _blocks;
    private readonly RecordBatch _batch;
    private readonly IEnumerator<Stream> _streams;
    private readonly long _above;
    private readonly CancellationToken _cancellation;
    private Body _body;
    private int _parsed;
    private int _batchStart;
    private int _index;

    /// <param name="inputs">Gives the format.</param>
    /// <param name="file">The input.</param>
    /// <param name="blockBytes">What is read at a time.</param>
    /// <param name="skip">The bytes above the records, where the caller knows them.</param>
    /// <param name="cancellation">Stops the reading.</param>
    public RecordReader(
        InputSet inputs, InputFile file, int blockBytes = 256 << 10, int? skip = null, CancellationToken cancellation = default)
    {
        (_format, _shape, _file, _cancellation) = (inputs.Format, inputs.Format.Shape, file, cancellation);
        var preamble = skip ?? inputs.Preamble(file);
        _above = BlockReader.Measure(_format, file.Peek(preamble));
        _streams = Streams(preamble, inputs.CellsOf(file)).GetEnumerator();
        _blocks = new BlockReader(_format, blockBytes);
        _batch = new RecordBatch(Math.Clamp(blockBytes / 64, 16, 4096), blockBytes);
    }

    /// <summary>The record with its terminator. It is valid until the next move.</summary>
    public ReadOnlySpan<byte> Record => _batch.Bytes.Span.Slice(_body.Offset + _body.RecordStart, _body.Length - _body.RecordStart);

    /// <summary>The bytes that order it. They are valid until the next move.</summary>
    public ReadOnlySpan<byte> Key => _batch.Bytes.Span.Slice(_body.Offset, _shape.KeyLength(_body.RecordStart, _body.Length));

    /// <summary>The record's number in this input, from 1.</summary>
    public long Number { get; private set; }

    /// <summary>What the format has counted in this input so far.</summary>
    public Findings Findings { get; } = new();

    /// <summary>The line that the record starts on, or its number in a format without lines. It is counted when asked for.</summary>
    public long Line
    {
        get
        {
            var offset = _batchStart;
            foreach (var body in _batch.Bodies[.._index])
            {
                offset += body.Length - body.RecordStart;
            }

            return _format.CountLines([]) is null ? Number : _above + _blocks.PlaceOf(Math.Min(offset, _blocks.Length)) + 1;
        }
    }

    /// <exception cref="SortException">The input cannot be read, or a record is broken.</exception>
    public bool MoveNext()
    {
        if (++_index >= _batch.Count && !NextBatch())
        {
            return false;
        }

        _body = _batch.Bodies[_index];
        Number++;
        return true;
    }

    /// <summary>Moves over the next records all at once, in place of <see cref="MoveNext"/>. Null is the end.</summary>
    public RecordBatch? MoveBatch()
    {
        var batch = NextBatch() ? _batch : null;
        Number += _batch.Count;
        return batch;
    }

    public void Dispose()
    {
        _streams.Dispose();
        _blocks.Dispose();
        _batch.Dispose();
    }

    private bool NextBatch()
    {
        try
        {
            for (_index = 0; _parsed < _blocks.Length || NextBlock();)
            {
                _batch.Reset(_blocks.Buffer);
                _batchStart = _parsed;
                _parsed += _format.Parse(_blocks.Block[_parsed..], _batch);
                Findings.Add(_batch, offset => _above + _blocks.PlaceOf(_batchStart + offset));
                if (_batch.Count > 0)
                {
                    return true;
                }
            }

            _batch.Reset(_blocks.Buffer);
            return false;
        }
        catch (BadRecordException bad)
        {
            throw new SortException($"{Places.Name(_format, _file.Name, _above + _blocks.PlaceOf(_parsed + bad.Offset))}: {bad.Message}");
        }
    }

    private bool NextBlock()
    {
        _parsed = 0;
        while (!_blocks.MoveNext(_cancellation))
        {
            if (!_streams.MoveNext())
            {
                _file.Source?.Growth?.Confirm();
                _parsed = _blocks.Length;
                return false;
            }

            _blocks.Start(_streams.Current);
        }

        return true;
    }

    private IEnumerable<Stream> Streams(int preamble, AddedCells? cells)
    {
        if (_format is not IContainerFormat container)
        {
            using var content = ExtendedRows.Of(_file.Take(preamble), _format, cells);
            yield return content;
        }
        else if (_file.Source is { } source)
        {
            for (int section = 0, count = container.Sections(source.Path).Count; section < count; section++)
            {
                using var records = ExtendedRows.Of(container.OpenSection(source.Path, section), _format, cells);
                yield return records;
            }
        }
    }
}
