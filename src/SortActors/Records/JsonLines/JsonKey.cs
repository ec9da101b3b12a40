using System.Runtime.CompilerServices;
using System.Text.Json;
using HistoSort.Records.Columns;

namespace HistoSort.Records.JsonLines;

/// <summary>Which JSON values a key takes. Others are conversion errors.</summary>
internal enum JsonKinds : byte
{
    /// <summary>Any value whose text has the column's type.</summary>
    ByText,
    Numbers,
    Strings,

    /// <summary>All, in the order of mixed types.</summary>
    Mixed,
}

/// <summary>Encodes the values at one path. Mixed types go false, true, numbers, strings, arrays, objects.</summary>
/// <param name="encoder">The column, named by its path as the file spells it.</param>
/// <param name="kinds">The values that fit.</param>
internal sealed class JsonKey(ValueEncoder encoder, JsonKinds kinds)
{
    private readonly ColumnKey _key = new(encoder.Column);
    private readonly JsonTokenType? _usual = kinds == JsonKinds.Mixed ? null
        : encoder.Column.Type == ColumnType.Number ? JsonTokenType.Number : JsonTokenType.String;

    public ValueEncoder Encoder => encoder;

    public string Path => encoder.Column.Name;

    public string Description => kinds == JsonKinds.Mixed ? "by JSON type" : encoder.Description;

    public string ConversionErrorWarning => kinds == JsonKinds.ByText
        ? encoder.ConversionErrorWarning
        : $"{ValueEncoder.ConversionErrorLead} {Excerpt.Of(Path)} holds {(kinds == JsonKinds.Numbers ? "numbers" : "strings")} in the "
            + "first lines (add :number or :text to compare all alike)";

    public static JsonKey Read(BinaryReader reader) => new(ValueEncoder.Read(reader), (JsonKinds)reader.ReadByte());

    public void Write(BinaryWriter writer)
    {
        encoder.Write(writer);
        writer.Write((byte)kinds);
    }

    /// <summary>Writes a value's key and returns its length.</summary>
    /// <param name="type">The value's first token.</param>
    /// <param name="text">As <see cref="JsonText.Of"/> gives it.</param>
    /// <param name="key">Its <see cref="ValueEncoder.Room"/>.</param>
    /// <param name="fits">Whether the value has the column's type.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public int Encode(JsonTokenType type, ReadOnlySpan<byte> text, Span<byte> key, out bool fits)
    {
        var length = (type, kinds) switch
        {
            (JsonTokenType.None or JsonTokenType.Null, _) => _key.Null(key),
            (_, JsonKinds.Mixed) => Mixed(type, text, key),
            (JsonTokenType.Number, _) when encoder.Column.Type == ColumnType.Number => NumberText.Encode(text, (byte)'.', _key, key),
            (JsonTokenType.String, JsonKinds.Strings) or (_, JsonKinds.ByText) =>
                text.IsEmpty && encoder.Column.Type is ColumnType.Number or ColumnType.Date or ColumnType.Ip
                    ? _key.Null(key)
                    : encoder.TryEncode(text, key),
            _ => 0,
        };
        fits = length > 0;
        return fits ? length : ColumnKey.ConversionError(key) + Mixed(type, text, key[1..]);
    }

    /// <summary>As <see cref="ValueEncoder.TryShort"/>, for a value in a line of UTF-8 that starts the data.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int TryShort(ReadOnlySpan<byte> data, in JsonValue value, Span<byte> key) =>
        value.Type == _usual && !value.IsEscaped ? encoder.TryShort(data, value.Start, value.Length, key) : 0;

    private int Mixed(JsonTokenType type, ReadOnlySpan<byte> text, Span<byte> key)
    {
        // A number whose exponent is too long to read falls in with the strings.
        var number = type == JsonTokenType.Number ? NumberText.Encode(text, (byte)'.', _key, key[1..]) : 0;
        key[0] = (byte)(ColumnKey.LowestLead + type switch
        {
            JsonTokenType.False => 0,
            JsonTokenType.True => 1,
            _ when number > 0 => 2,
            JsonTokenType.StartArray => 4,
            JsonTokenType.StartObject => 5,
            _ => 3,
        });
        return _key.Directed(key, 1)
            + (number > 0 ? number : type is JsonTokenType.False or JsonTokenType.True ? 0 : _key.Text(text, key[1..]));
    }
}
