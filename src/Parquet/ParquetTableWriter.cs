using System.Runtime.InteropServices;
using HistoSort.Parquet.Metadata;
using HistoSort.Parquet.Reading;
using HistoSort.Parquet.Writing;

namespace HistoSort.Parquet;

/// <summary>Writes a flat table without nulls, cell by cell, for generated inputs. Disposing it finishes the file.</summary>
internal sealed class ParquetTableWriter : IDisposable
{
    private readonly RowBuffer _rows = new("the generated table");
    private readonly EncodingStream _file;
    private readonly int _columns;
    private int _column;
    private int _at = Row.HeaderBytes;

    public ParquetTableWriter(Stream output, params (string Name, Kind Kind)[] columns)
    {
        _columns = columns.Length;
        var root = Thrift.Struct((SchemaField.Name, Thrift.Of("schema")), (SchemaField.Children, Thrift.Of(_columns)));
        var head = Thrift.Struct((FileField.Version, Thrift.Of(1)), (FileField.Schema, Thrift.List([root, .. columns.Select(Element)])));
        _file = new EncodingStream(output, OutputLayout.For(head), []);
    }

    public enum Kind { Text, Int64, Double, Date }

    public void Add(ReadOnlySpan<byte> text) => EndCell(Row.WriteVariable(_rows.Room(_at, text.Length + Row.ValueOverhead), _at, text));

    public void Add(long value) => AddFixed(value);

    public void Add(double value) => AddFixed(value);

    public void Add(DateOnly value) => AddFixed(value.DayNumber - DateOnly.FromDateTime(DateTime.UnixEpoch).DayNumber);

    public void Dispose()
    {
        using (_rows)
        using (_file)
        {
            Flush();
        }
    }

    private static Thrift Element((string Name, Kind Kind) column)
    {
        // The numbers of parquet.thrift's Type and ConvertedType.
        var (type, converted) = column.Kind switch
        {
            Kind.Text => (6, Thrift.Of(0)),
            Kind.Int64 => (2, default),
            Kind.Double => (5, default),
            _ => (1, Thrift.Of(6)),
        };
        return Thrift.Struct(
            (SchemaField.Type, Thrift.Of(type)),
            (SchemaField.Repetition, Thrift.Of(0)),
            (SchemaField.Name, Thrift.Of(column.Name)),
            (SchemaField.Converted, converted));
    }

    private void AddFixed<T>(T value) where T : unmanaged
    {
        var bytes = MemoryMarshal.AsBytes(new ReadOnlySpan<T>(in value));
        bytes.CopyTo(_rows.Room(_at, bytes.Length)[_at..]);
        EndCell(_at + bytes.Length);
    }

    private void EndCell(int end)
    {
        _at = end;
        if (++_column == _columns)
        {
            _rows.EndRow(end);
            if (_rows.IsFull)
            {
                Flush();
            }

            (_column, _at) = (0, _rows.FirstCell);
        }
    }

    private void Flush()
    {
        var rows = _rows.Rows;
        _rows.Clear();
        if (!rows.IsEmpty)
        {
            _file.Write(rows);
        }
    }
}
