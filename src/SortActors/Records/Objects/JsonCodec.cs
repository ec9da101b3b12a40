using System.Buffers;
using System.Reflection;
using System.Text;
using System.Text.Json;
using System.Text.Json.Serialization;
using System.Text.Json.Serialization.Metadata;

namespace HistoSort.Records.Objects;

/// <summary>Records as JSON.</summary>
internal sealed class JsonCodec<T>(JsonSerializerOptions options) : IRecordCodec<T>
{
    public void Write(T record, IBufferWriter<byte> destination) => destination.Write(JsonSerializer.SerializeToUtf8Bytes(record, options));

    public T Read(ReadOnlySpan<byte> source) => JsonSerializer.Deserialize<T>(source, options)!;
}

/// <summary>What System.Text.Json would change without a word is either kept or refused under these options.</summary>
internal static class LosslessJson
{
    public static JsonSerializerOptions Options { get; } = new()
    {
        IncludeFields = true,
        NumberHandling = JsonNumberHandling.AllowNamedFloatingPointLiterals,
        Converters = { new TextConverter(), new UnitConverter(), new UntypedConverter() },
        TypeInfoResolver = new DefaultJsonTypeInfoResolver { Modifiers = { FillReadOnlyMembers, RefuseDerivedTypes } },
    };

    private static SortException Refusal(string what, string cure) =>
        new($"JSON would not give back {what}; {cure}, or write an IRecordCodec");

    private static void FillReadOnlyMembers(JsonTypeInfo type)
    {
        foreach (var member in type.Properties.Where(member => member is { Get: not null, Set: null }))
        {
            member.Set = member.AttributeProvider switch
            {
                FieldInfo field => field.SetValue,
                PropertyInfo { CanWrite: true } property => property.SetValue,
                PropertyInfo property when BackingField(property) is { } field => field.SetValue,
                _ => null,
            };
        }
    }

    private static FieldInfo? BackingField(PropertyInfo property) =>
        property.DeclaringType!.GetField($"<{property.Name}>k__BackingField", BindingFlags.Instance | BindingFlags.NonPublic);

    private static void RefuseDerivedTypes(JsonTypeInfo type)
    {
        if (type is { Kind: JsonTypeInfoKind.Object, Type.IsSealed: false })
        {
            type.OnSerializing += value =>
            {
                if (value.GetType() != type.Type)
                {
                    throw Refusal(
                        $"a {value.GetType().Name} that is held as a {type.Type.Name}", $"mark {type.Type.Name} with JsonDerivedType");
                }
            };
        }
    }

    /// <summary>A text with a lone surrogate has no UTF-8 form, so it goes as an array of its units.</summary>
    private sealed class TextConverter : JsonConverter<string>
    {
        public override string? Read(ref Utf8JsonReader reader, Type typeToConvert, JsonSerializerOptions options) =>
            reader.TokenType == JsonTokenType.StartArray
                ? new string(JsonSerializer.Deserialize<char[]>(ref reader, options))
                : reader.GetString();

        public override void Write(Utf8JsonWriter writer, string value, JsonSerializerOptions options)
        {
            if (IsUnicode(value))
            {
                writer.WriteStringValue(value);
            }
            else
            {
                JsonSerializer.Serialize(writer, value.ToCharArray(), options);
            }
        }

        public override string ReadAsPropertyName(ref Utf8JsonReader reader, Type typeToConvert, JsonSerializerOptions options) =>
            reader.GetString()!;

        public override void WriteAsPropertyName(Utf8JsonWriter writer, string value, JsonSerializerOptions options) =>
            writer.WritePropertyName(
                IsUnicode(value) ? value : throw Refusal("a dictionary key that has a lone surrogate", "mend the key"));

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
    private sealed class UnitConverter : JsonConverter<char>
    {
        public override char Read(ref Utf8JsonReader reader, Type typeToConvert, JsonSerializerOptions options) => (char)reader.GetUInt16();

        public override void Write(Utf8JsonWriter writer, char value, JsonSerializerOptions options) => writer.WriteNumberValue(value);
    }

    /// <summary>Whatever is declared as an object is read as a <see cref="JsonElement"/>.</summary>
    private sealed class UntypedConverter : JsonConverter<object>
    {
        public override object Read(ref Utf8JsonReader reader, Type typeToConvert, JsonSerializerOptions options) =>
            JsonElement.ParseValue(ref reader);

        public override void Write(Utf8JsonWriter writer, object value, JsonSerializerOptions options) =>
            (value as JsonElement? ?? throw Refusal($"a {value.GetType().Name} that is held as an object", "declare its type")).WriteTo(
                writer);
    }
}
