using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using HistoSort.Parquet.Metadata;
using ParquetSharp;

namespace HistoSort.Parquet;

/// <summary>
/// Levels and physical values of one leaf, as the library reads and writes them. Byte arrays are pointers: into the
/// library's page until the next <see cref="Read"/>, or into native memory that outlives the <see cref="Write"/>.
/// </summary>
internal sealed unsafe class ValueBatch(int capacity)
{
    // Each slot fits the widest value, a pointer with a length.
    private byte[] _values = new byte[capacity * sizeof(ByteArray)];

    public short[] Definitions { get; private set; } = new short[capacity];

    public short[] Repetitions { get; private set; } = new short[capacity];

    public (int Levels, int Values) Read(ColumnReader column) => column switch
    {
        ColumnReader<bool> typed => Read(typed),
        ColumnReader<int> typed => Read(typed),
        ColumnReader<long> typed => Read(typed),
        ColumnReader<Int96> typed => Read(typed),
        ColumnReader<float> typed => Read(typed),
        ColumnReader<double> typed => Read(typed),
        ColumnReader<ByteArray> typed => Read(typed),
        _ => Read((ColumnReader<FixedLenByteArray>)column),
    };

    public void Write(ColumnWriter column, int levels)
    {
        switch (column)
        {
            case ColumnWriter<bool> typed: Write(typed, levels); break;
            case ColumnWriter<int> typed: Write(typed, levels); break;
            case ColumnWriter<long> typed: Write(typed, levels); break;
            case ColumnWriter<Int96> typed: Write(typed, levels); break;
            case ColumnWriter<float> typed: Write(typed, levels); break;
            case ColumnWriter<double> typed: Write(typed, levels); break;
            case ColumnWriter<ByteArray> typed: Write(typed, levels); break;
            default: Write((ColumnWriter<FixedLenByteArray>)column, levels); break;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ReadOnlySpan<byte> Get(int index, Leaf leaf) => leaf.Type switch
    {
        PhysicalType.ByteArray => Bytes(index),
        PhysicalType.FixedLenByteArray => new((void*)Slot<FixedLenByteArray>(index).Pointer, leaf.Width),
        _ => _values.AsSpan(index * leaf.Width, leaf.Width),
    };

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ReadOnlySpan<byte> Bytes(int index)
    {
        var value = Slot<ByteArray>(index);
        return new((void*)value.Pointer, value.Length);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Set(int index, Leaf leaf, ReadOnlySpan<byte> value)
    {
        var pointer = (nint)Unsafe.AsPointer(ref MemoryMarshal.GetReference(value));
        switch (leaf.Type)
        {
            case PhysicalType.ByteArray: Slot<ByteArray>(index) = new ByteArray(pointer, value.Length); break;
            case PhysicalType.FixedLenByteArray: Slot<FixedLenByteArray>(index) = new FixedLenByteArray(pointer); break;
            case PhysicalType.Int64 or PhysicalType.Double: Slot<long>(index) = MemoryMarshal.Read<long>(value); break;
            case PhysicalType.Int32 or PhysicalType.Float: Slot<int>(index) = MemoryMarshal.Read<int>(value); break;
            default: value.CopyTo(_values.AsSpan(index * value.Length)); break;
        }
    }

    /// <summary>A value of a type whose size is a power of two, and so divides the room.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ref T Slot<T>(int index) where T : unmanaged => ref Unsafe.As<byte, T>(ref _values[index * sizeof(T)]);

    /// <summary>Whether the first values of a floating-point leaf include a NaN.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public bool HoldsNaN(int values, Leaf leaf)
    {
        if (leaf.Type != PhysicalType.FixedLenByteArray)
        {
            return leaf.Type == PhysicalType.Double
                ? Slots<double>()[..values].Contains(double.NaN)
                : Slots<float>()[..values].Contains(float.NaN);
        }

        var found = false;
        for (var i = 0; i < values; i++)
        {
            found |= Half.IsNaN(MemoryMarshal.Read<Half>(Get(i, leaf)));
        }

        return found;
    }

    /// <summary>Doubles the room, keeping the content.</summary>
    public void Grow()
    {
        Array.Resize(ref _values, checked(2 * _values.Length));
        Definitions = [.. Definitions, .. Definitions];
        Repetitions = [.. Repetitions, .. Repetitions];
    }

    public Span<T> Slots<T>() where T : unmanaged => MemoryMarshal.Cast<byte, T>(_values.AsSpan());

    private (int Levels, int Values) Read<T>(ColumnReader<T> column) where T : unmanaged =>
        ((int)column.ReadBatch(Definitions.Length, Definitions, Repetitions, Slots<T>(), out var values), (int)values);

    private void Write<T>(ColumnWriter<T> column, int levels) where T : unmanaged =>
        column.WriteBatch(levels, Definitions, Repetitions, Slots<T>());
}
