using System.Buffers;
using System.Collections.Concurrent;
using System.Diagnostics.CodeAnalysis;
using System.Runtime.InteropServices;
using System.Text;
using System.Text.Json;
using System.Text.Json.Serialization;

namespace HistoSort.Records.Objects.Json;

/// <summary>The bytes of a value that JSON has no exact form for. An array around them tells them from the usual form.</summary>
internal static class RawBytes
{
    public static void Write(Utf8JsonWriter writer, ReadOnlySpan<byte> bytes)
    {
        writer.WriteStartArray();
        writer.WriteBase64StringValue(bytes);
        writer.WriteEndArray();
    }

    public static byte[] Read(ref Utf8JsonReader reader)
    {
        reader.Read();
        var bytes = reader.GetBytesFromBase64();
        reader.Read();
        return bytes;
    }
}

/// <summary>A value in its usual form where that is exact, and as its bytes otherwise.</summary>
internal sealed class ExactConverter<T>(JsonConverter<T> usual, Func<T, bool> isExact) : JsonConverter<T> where T : unmanaged
{
    public override T Read(ref Utf8JsonReader reader, Type typeToConvert, JsonSerializerOptions options) =>
        reader.TokenType == JsonTokenType.StartArray
            ? MemoryMarshal.Read<T>(RawBytes.Read(ref reader))
            : usual.Read(ref reader, typeToConvert, options);

    public override void Write(Utf8JsonWriter writer, T value, JsonSerializerOptions options)
    {
        if (isExact(value))
        {
            usual.Write(writer, value, options);
        }
        else
        {
            RawBytes.Write(writer, MemoryMarshal.AsBytes(new ReadOnlySpan<T>(in value)));
        }
    }
}

/// <summary>A text with a lone surrogate has no UTF-8 form, so it goes as the bytes of its units.</summary>
internal sealed class TextConverter : JsonConverter<string>
{
    public override string? Read(ref Utf8JsonReader reader, Type typeToConvert, JsonSerializerOptions options) =>
        reader.TokenType == JsonTokenType.StartArray
            ? new string(MemoryMarshal.Cast<byte, char>(RawBytes.Read(ref reader)))
            : reader.GetString();

    public override void Write(Utf8JsonWriter writer, string value, JsonSerializerOptions options)
    {
        if (IsUnicode(value))
        {
            writer.WriteStringValue(value);
        }
        else
        {
            RawBytes.Write(writer, MemoryMarshal.AsBytes(value.AsSpan()));
        }
    }

    public override string ReadAsPropertyName(ref Utf8JsonReader reader, Type typeToConvert, JsonSerializerOptions options) =>
        reader.GetString()!;

    public override void WriteAsPropertyName(Utf8JsonWriter writer, string value, JsonSerializerOptions options) =>
        writer.WritePropertyName(
            IsUnicode(value) ? value : throw JsonRefusal.Of("a dictionary key that has a lone surrogate", "mend the key"));

    private static bool IsUnicode(ReadOnlySpan<char> text)
    {
        while (text.IndexOfAnyInRange('\ud800', '\udfff') is >= 0 and var at)
        {
            if (Rune.DecodeFromUtf16(text[at..], out _, out var units) != OperationStatus.Done)
            {
                return false;
            }

            text = text[(at + units)..];
        }

        return true;
    }
}

/// <summary>A character as its number, since it may be half of a pair.</summary>
internal sealed class UnitConverter : JsonConverter<char>
{
    public override char Read(ref Utf8JsonReader reader, Type typeToConvert, JsonSerializerOptions options) => (char)reader.GetUInt16();

    public override void Write(Utf8JsonWriter writer, char value, JsonSerializerOptions options) => writer.WriteNumberValue(value);
}

/// <summary>
/// Of what is declared as an object, only a <see cref="JsonElement"/> and a bare object, such as a lock, can be read back.
/// </summary>
internal sealed class UntypedConverter : JsonConverter<object>
{
    public override object Read(ref Utf8JsonReader reader, Type typeToConvert, JsonSerializerOptions options) =>
        JsonElement.ParseValue(ref reader) is var held && held.GetArrayLength() > 0 ? held[0] : new object();

    public override void Write(Utf8JsonWriter writer, object value, JsonSerializerOptions options)
    {
        writer.WriteStartArray();
        if (value.GetType() != typeof(object))
        {
            (value as JsonElement? ?? throw JsonRefusal.Of(
                $"a {value.GetType().ShortName()} that is held as an object", "declare its type"))
                .WriteTo(writer);
        }

        writer.WriteEndArray();
    }
}

/// <summary>System.Text.Json reads a stack upside down, so a stack goes as an array from its bottom to its top.</summary>
[RequiresUnreferencedCode(LosslessJson.UsesReflection), RequiresDynamicCode(LosslessJson.UsesReflection)]
internal sealed class StackConverters : JsonConverterFactory
{
    public static bool Covers(Type type) => type.IsMadeFrom(typeof(Stack<>)) || type.IsMadeFrom(typeof(ConcurrentStack<>));

    public override bool CanConvert(Type typeToConvert) => Covers(typeToConvert);

    public override JsonConverter CreateConverter(Type typeToConvert, JsonSerializerOptions options) =>
        (JsonConverter)Activator.CreateInstance(
            typeof(Converter<,>).MakeGenericType(typeToConvert, typeToConvert.GenericTypeArguments[0]))!;

    [RequiresUnreferencedCode(LosslessJson.UsesReflection), RequiresDynamicCode(LosslessJson.UsesReflection)]
    private sealed class Converter<TStack, TItem> : JsonConverter<TStack> where TStack : IEnumerable<TItem>
    {
        public override TStack Read(ref Utf8JsonReader reader, Type typeToConvert, JsonSerializerOptions options)
        {
            var items = JsonSerializer.Deserialize<TItem[]>(ref reader, options)!;
            return (TStack)(typeof(TStack) == typeof(Stack<TItem>) ? new Stack<TItem>(items) : (object)new ConcurrentStack<TItem>(items));
        }

        public override void Write(Utf8JsonWriter writer, TStack value, JsonSerializerOptions options) =>
            JsonSerializer.Serialize(writer, value.Reverse().ToArray(), options);
    }
}
