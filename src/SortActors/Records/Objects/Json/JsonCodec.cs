using System.Buffers;
using System.Diagnostics.CodeAnalysis;
using System.Text.Json;
using System.Text.Json.Serialization.Metadata;
using HistoSort.Platform;

namespace HistoSort.Records.Objects.Json;

/// <summary>
/// Records as JSON, which come back as they were or are refused. <see cref="LosslessJson"/> keeps all that it can, and
/// <see cref="JsonSurvey"/> refuses the types that it cannot keep. Where the type does not settle it, as with a user's own
/// converters or options, each record is read back as it is written and compared by <see cref="RecordComparison"/>.
/// </summary>
internal sealed class JsonCodec<T>(JsonTypeInfo<T> contract, bool readsBack) : IRecordCodec<T>
{
    private static JsonCodec<T>? s_lossless;

    [UnconditionalSuppressMessage("Trimming", "IL2026", Justification = "Trimming keeps each field in use. A lost constructor is refused.")]
    [UnconditionalSuppressMessage("AOT", "IL3050", Justification = "A native program is refused unless its options have a resolver.")]
    public static JsonCodec<T> Create(JsonSerializerOptions? options)
    {
        if (options?.TypeInfoResolver is null && Compilation.IsNative)
        {
            throw JsonRefusal.Of(
                $"a {typeof(T).ShortName()} in a native program", "pass options whose TypeInfoResolver is a JsonSerializerContext");
        }

        try
        {
            if (options is null)
            {
                return s_lossless ??= new(
                    readsBack: !JsonSurvey.IsProven(typeof(T)), contract: (JsonTypeInfo<T>)LosslessJson.Options.GetTypeInfo(typeof(T)));
            }

            options.MakeReadOnly(populateMissingResolver: options.TypeInfoResolver is null);
            return new((JsonTypeInfo<T>)options.GetTypeInfo(typeof(T)), readsBack: true);
        }
        catch (Exception error) when (JsonRefusal.IsFromJson(error))
        {
            throw JsonRefusal.Of(typeof(T), error);
        }
    }

    public void Write(T record, IBufferWriter<byte> destination)
    {
        try
        {
            var bytes = JsonSerializer.SerializeToUtf8Bytes(record, contract);
            if (readsBack && new RecordComparison(contract.Options).FirstChange(record, Read(bytes)) is { } path)
            {
                throw JsonRefusal.Of($"{typeof(T).ShortName()}{path} as it was", "give it a JsonConverter that keeps all of it");
            }

            destination.Write(bytes);
        }
        catch (Exception error) when (JsonRefusal.IsFromJson(error))
        {
            throw JsonRefusal.Of(typeof(T), error);
        }
    }

    public T Read(ReadOnlySpan<byte> source) => JsonSerializer.Deserialize(source, contract)!;
}

internal static class JsonRefusal
{
    public static SortException Of(string what, string cure) => new($"JSON would not give back {what}; {cure}, or write an IRecordCodec");

    public static SortException Of(Type type, Exception error) =>
        new(
            $"JSON would not give back a {type.ShortName()} ({error.Message.TrimEnd('.')}); change the type, or write an IRecordCodec",
            error);

    /// <summary>The ways in which System.Text.Json turns a type or a value down. What a user's converter throws passes as it is.</summary>
    public static bool IsFromJson(Exception error) =>
        error is JsonException or NotSupportedException
        || (error is InvalidOperationException or ArgumentException
            && error.Source?.StartsWith("System.", StringComparison.Ordinal) == true);
}
