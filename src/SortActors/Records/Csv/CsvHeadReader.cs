using System.Text;
using HistoSort.Records.Columns;

namespace HistoSort.Records.Csv;

/// <summary>Reads an input's first rows in turn, for inference.</summary>
/// <param name="input">The input.</param>
/// <param name="scanner">The dialect to read it in.</param>
/// <param name="start">Where a row starts.</param>
/// <param name="countsLines">Whether <see cref="Line"/> is wanted, which takes a pass over all that lies above.</param>
internal sealed class CsvHeadReader(IInputHead input, CsvScanner scanner, int start, bool countsLines = true)
{
    private readonly GrowingHead _head = new(input);
    private readonly Scratch _scratch = new();
    private int[] _ends = new int[16];

    public CsvRow Row { get; private set; } = new() { Next = start, BrokenQuote = -1 };

    public int Start { get; private set; }

    /// <summary>The line on which the row starts, from 1.</summary>
    public long Line { get; private set; } = 1;

    /// <summary>The row as it stands in the file, with its line end.</summary>
    public ReadOnlySpan<byte> Record => _head.Bytes[Start..Row.Next];

    /// <summary>Returns false at the end of the input or of the head, and at a row with a broken quote.</summary>
    public bool MoveNext()
    {
        while (_head.Bytes.Length <= Row.Next && _head.Grow())
        {
        }

        var data = _head.Bytes;
        Line += countsLines ? scanner.CountLines(data[Start..Row.Next]) : 0;
        Start = Row.Next;
        for (; Start < data.Length; data = _head.Bytes)
        {
            Row = scanner.Scan(data, Start, _ends);
            if (Row.Cells > _ends.Length)
            {
                _ends = new int[Row.Cells];
            }
            else if (_head.IsWhole || scanner.IsWhole(data, Row))
            {
                return Row.BrokenQuote < 0;
            }
            else if (!_head.Grow())
            {
                break;
            }
        }

        return false;
    }

    /// <summary>A cell's value in UTF-8, until the next call. It is empty past the row's end.</summary>
    public ReadOnlySpan<byte> Value(int cell) => cell < Row.Cells ? scanner.Value(Raw(cell), _scratch) : default;

    public string[] Texts()
    {
        var texts = new string[Row.Cells];
        for (var i = 0; i < texts.Length; i++)
        {
            texts[i] = Encoding.UTF8.GetString(Value(i));
        }

        return texts;
    }

    /// <summary>A cell as it stands in the file.</summary>
    public ReadOnlySpan<byte> Raw(int cell) => _head.Bytes[(cell == 0 ? Start : _ends[cell - 1] + scanner.Encoding.Unit).._ends[cell]];
}
