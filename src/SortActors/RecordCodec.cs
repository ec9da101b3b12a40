using System.Buffers;
using System.Diagnostics.CodeAnalysis;
using System.Runtime.InteropServices;
using System.Text.Json;
using HistoSort.Records.Objects;
using HistoSort.Records.Objects.Json;

namespace HistoSort;

/// <summary>
/// Turns records into bytes and back, so that they can spill to disk and cross the network. Many threads call it at once.
/// </summary>
/// <typeparam name="T">The records.</typeparam>
public interface IRecordCodec<T>
{
    /// <summary>Writes one record: the same bytes each time, and no length before them.</summary>
    void Write(T record, IBufferWriter<byte> destination);

    /// <summary>Reads a record from exactly the bytes that <see cref="Write"/> gave.</summary>
    T Read(ReadOnlySpan<byte> source);
}

/// <summary>Ready-made codecs.</summary>
public static class RecordCodec
{
    /// <summary>Strings as their UTF-16 units, so that nulls and lone surrogates survive too.</summary>
    public static IRecordCodec<string> Text { get; } = new TextCodec()!;

    /// <summary>Numbers, and structs that hold no reference, as they lie in memory.</summary>
    public static IRecordCodec<T> Raw<T>() where T : unmanaged => new RawCodec<T>();

    /// <summary>
    /// Records as JSON. It gives back what it was given, private fields included, or it throws. A field marked
    /// <see cref="NonSerializedAttribute"/> is no part of a record.
    /// </summary>
    /// <param name="options">
    /// Used as they are, and each record is then read back and compared as it is written. A native program needs them, with a
    /// <see cref="System.Text.Json.Serialization.JsonSerializerContext"/> as their resolver.
    /// </param>
    /// <exception cref="SortException">
    /// The type would not come back as it is. Where only a value can show that, the codec throws when it is given that value.
    /// </exception>
    public static IRecordCodec<T> Json<[DynamicallyAccessedMembers(DynamicallyAccessedMemberTypes.AllFields)] T>(
        JsonSerializerOptions? options = null) => JsonCodec<T>.Create(options);

    private sealed class TextCodec : IRecordCodec<string?>
    {
        // No text has an odd number of bytes.
        private static ReadOnlySpan<byte> Null => [0];

        public void Write(string? record, IBufferWriter<byte> destination) =>
            destination.Write(record is null ? Null : MemoryMarshal.AsBytes(record.AsSpan()));

        public string? Read(ReadOnlySpan<byte> source) =>
            source.Length == Null.Length ? null : new string(MemoryMarshal.Cast<byte, char>(source));
    }

    private sealed class RawCodec<T> : IRecordCodec<T>, IPaddedCodec where T : unmanaged
    {
        private static readonly int[] s_padding = StructPadding.Of<T>();

        public int[] Padding => s_padding;

        public void Write(T record, IBufferWriter<byte> destination) =>
            destination.Write(MemoryMarshal.AsBytes(new ReadOnlySpan<T>(in record)));

        public T Read(ReadOnlySpan<byte> source) => MemoryMarshal.Read<T>(source);
    }
}
