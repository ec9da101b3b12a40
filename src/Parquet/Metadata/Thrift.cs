using System.Buffers;
using System.Text;

namespace HistoSort.Parquet.Metadata;

/// <summary>
/// A value in Thrift's compact protocol, kept as its bytes. ParquetSharp offers a footer only as objects, which drop
/// what they do not know and cannot be cut or joined. The default value is a field that is absent.
/// </summary>
internal readonly struct Thrift
{
    private const int MaxDepth = 32;

    private readonly Kind _kind;
    private readonly ReadOnlyMemory<byte> _bytes;

    private Thrift(Kind kind, ReadOnlyMemory<byte> bytes)
    {
        _kind = kind;
        _bytes = bytes;
    }

    private enum Kind { Absent, True, False, I8, I16, I32, I64, Double, Binary, List, Set, Map, Struct, Uuid }

    public bool Exists => _kind != Kind.Absent;

    public ReadOnlyMemory<byte> Bytes => _bytes;

    public bool IsTrue => _kind == Kind.True;

    /// <summary>The integer, or 0 if absent.</summary>
    public long Number => _kind switch
    {
        Kind.Absent => 0,
        Kind.I8 => (sbyte)_bytes.Span[0],
        Kind.I16 or Kind.I32 or Kind.I64 => new Cursor(_bytes).Signed(),
        _ => throw Broken(),
    };

    public string Text => Encoding.UTF8.GetString(Binary.Span);

    public ReadOnlyMemory<byte> Binary
    {
        get
        {
            var cursor = Open(Kind.Binary);
            return Exists ? cursor.Take(cursor.Unsigned()) : default;
        }
    }

    public IEnumerable<Thrift> Items
    {
        get
        {
            var cursor = Open(Kind.List);
            var (kind, count) = Exists ? cursor.ListHeader() : default;
            for (; count > 0; count--)
            {
                yield return cursor.Value(kind, 0);
            }
        }
    }

    public IEnumerable<(int Id, Thrift Value)> Fields
    {
        get
        {
            var cursor = Open(Kind.Struct);
            for (var id = 0; Exists && cursor.FieldHeader(ref id) is var kind and not Kind.Absent;)
            {
                yield return (id, cursor.Value(kind, 0));
            }
        }
    }

    public Thrift this[int id] => Fields.FirstOrDefault(field => field.Id == id).Value;

    /// <summary>Takes bytes that start with a struct. Faults show as <see cref="InvalidDataException"/> when it is read.</summary>
    public static Thrift Parse(ReadOnlyMemory<byte> bytes) => new(Kind.Struct, bytes);

    public static Thrift Of(bool value) => new(value ? Kind.True : Kind.False, default);

    public static Thrift Of(int value) => Build(Kind.I32, output => WriteSigned(output, value));

    public static Thrift Of(long value) => Build(Kind.I64, output => WriteSigned(output, value));

    public static Thrift Of(string value) => Of(Encoding.UTF8.GetBytes(value));

    public static Thrift Of(byte[] value) => Build(Kind.Binary, output =>
    {
        WriteUnsigned(output, (ulong)value.Length);
        output.Write(value);
    });

    /// <summary>A list of values of one kind, other than Booleans. An empty list is one of structs.</summary>
    public static Thrift List(IReadOnlyList<Thrift> items) => Build(Kind.List, output =>
    {
        output.Write([(byte)((Math.Min(items.Count, 15) << 4) | (int)(items is [var first, ..] ? first._kind : Kind.Struct))]);
        if (items.Count >= 15)
        {
            WriteUnsigned(output, (ulong)items.Count);
        }

        foreach (var item in items)
        {
            output.Write(item._bytes.Span);
        }
    });

    public static Thrift Struct(params IEnumerable<(int Id, Thrift Value)> fields) => Build(Kind.Struct, output =>
    {
        var last = 0;
        foreach (var (id, value) in fields.Where(field => field.Value.Exists).OrderBy(field => field.Id))
        {
            var step = id - last is > 0 and <= 15 ? id - last : 0;
            output.Write([(byte)((step << 4) | (int)value._kind)]);
            if (step == 0)
            {
                WriteSigned(output, id);
            }

            output.Write(value._bytes.Span);
            last = id;
        }

        output.Write([(byte)Kind.Absent]);
    });

    /// <summary>This struct with some fields set; an absent value removes its field.</summary>
    public Thrift With(params (int Id, Thrift Value)[] changes) => Struct(changes.Concat(Fields).DistinctBy(field => field.Id));

    /// <summary>This value without the bytes that follow it.</summary>
    public Thrift Trimmed() => new Cursor(_bytes).Value(_kind, 0);

    private static InvalidDataException Broken() => new("its footer cannot be decoded");

    private static Thrift Build(Kind kind, Action<ArrayBufferWriter<byte>> write)
    {
        var output = new ArrayBufferWriter<byte>();
        write(output);
        return new Thrift(kind, output.WrittenSpan.ToArray());
    }

    private static void WriteSigned(ArrayBufferWriter<byte> output, long value) =>
        WriteUnsigned(output, (ulong)((value << 1) ^ (value >> 63)));

    private static void WriteUnsigned(ArrayBufferWriter<byte> output, ulong value)
    {
        for (; value >= 0x80; value >>= 7)
        {
            output.Write([(byte)(value | 0x80)]);
        }

        output.Write([(byte)value]);
    }

    private Cursor Open(Kind expected) => _kind == expected || !Exists ? new Cursor(_bytes) : throw Broken();

    private sealed class Cursor(ReadOnlyMemory<byte> bytes)
    {
        private int _at;

        public ReadOnlyMemory<byte> Take(ulong count)
        {
            var taken = count <= (ulong)(bytes.Length - _at) ? bytes.Slice(_at, (int)count) : throw Broken();
            _at += taken.Length;
            return taken;
        }

        public ulong Unsigned()
        {
            ulong value = 0;
            for (var shift = 0; shift < 64; shift += 7)
            {
                var next = Byte();
                value |= (ulong)(next & 0x7F) << shift;
                if (next < 0x80)
                {
                    return value;
                }
            }

            throw Broken();
        }

        public long Signed()
        {
            var value = Unsigned();
            return (long)(value >> 1) ^ -(long)(value & 1);
        }

        public Kind FieldHeader(ref int id)
        {
            var header = Byte();
            id = header >= 16 ? id + (header >> 4) : header == 0 ? id : (int)Signed();
            return (Kind)(header & 15);
        }

        public (Kind Kind, ulong Count) ListHeader()
        {
            var header = Byte();
            return (Element(header), header >> 4 == 15 ? Unsigned() : (ulong)(header >> 4));
        }

        public Thrift Value(Kind kind, int depth)
        {
            var start = _at;
            switch (depth < MaxDepth ? kind : Kind.Absent)
            {
                case Kind.True or Kind.False:
                    break;
                case Kind.I16 or Kind.I32 or Kind.I64:
                    Unsigned();
                    break;
                case Kind.I8 or Kind.Double or Kind.Uuid or Kind.Binary:
                    Take(kind switch { Kind.I8 => 1, Kind.Double => 8, Kind.Uuid => 16, _ => Unsigned() });
                    break;
                case Kind.List or Kind.Set:
                    for (var (element, count) = ListHeader(); count > 0; count--)
                    {
                        Value(element, depth + 1);
                    }

                    break;
                case Kind.Struct:
                    for (var id = 0; FieldHeader(ref id) is var field and not Kind.Absent;)
                    {
                        Value(field, depth + 1);
                    }

                    break;
                default:
                    // Parquet's footer has no maps.
                    throw Broken();
            }

            return new Thrift(kind, bytes[start.._at]);
        }

        // In a list a Boolean takes a byte; in a struct it is part of its field's header.
        private static Kind Element(int header) => (Kind)(header & 15) is var kind and not (Kind.True or Kind.False) ? kind : Kind.I8;

        private byte Byte() => _at < bytes.Length ? bytes.Span[_at++] : throw Broken();
    }
}
