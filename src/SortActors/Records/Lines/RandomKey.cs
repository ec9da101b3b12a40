using System.Buffers.Binary;
using System.Diagnostics.CodeAnalysis;
using System.IO.Hashing;
using System.Security.Cryptography;
using HistoSort.Platform;
using HistoSort.Records.Locales;

namespace HistoSort.Records.Lines;

/// <summary>Keys for <c>-R</c>: a salted hash, so that equal texts stay together. With GNU sort's salt, the order is GNU sort's.</summary>
internal sealed class RandomKey(byte[] salt, Locale? locale)
{
    private const int SaltBytes = 16;

    [ThreadStatic]
    private static IncrementalHash? s_hash;

    /// <summary>The first bytes of a file, or random ones if none is named.</summary>
    public static byte[] ReadSalt(string? path)
    {
        var salt = new byte[SaltBytes];
        if (path is null)
        {
            Random.Shared.NextBytes(salt);
            return salt;
        }

        var read = IoError.WhileReading(path, () =>
        {
            using var file = DescriptorStream.Open(path, FileAccess.Read);
            return file.ReadAtLeast(salt, SaltBytes, throwOnEndOfStream: false);
        });
        return read == SaltBytes ? salt : throw new SortException($"{path}: it ends early; a random source needs {SaltBytes} bytes");
    }

    [SuppressMessage("Security", "CA5351", Justification = "The hash protects nothing. It is the one that GNU sort shuffles by.")]
    public int Encode(ReadOnlySpan<byte> text, Span<byte> key)
    {
        text = locale is { CollatesAsC: false } ? Transformed(text, locale) : text;
        var hash = s_hash ??= IncrementalHash.CreateHash(HashAlgorithmName.MD5);
        hash.AppendData(salt);
        hash.AppendData(text);
        var length = hash.GetHashAndReset(key);

        // Texts can be made to collide in MD5, and -u would then drop one.
        BinaryPrimitives.WriteUInt64BigEndian(key[length..], XxHash3.HashToUInt64(text));
        return length + sizeof(ulong);
    }

    private static ReadOnlySpan<byte> Transformed(ReadOnlySpan<byte> text, Locale locale)
    {
        List<byte> all = [];
        while (!text.IsEmpty)
        {
            var length = text.IndexOf((byte)0) is >= 0 and var end ? end : text.Length;
            all.AddRange(locale.Native.Transform(text[..length]));
            text = text[Math.Min(length + 1, text.Length)..];
        }

        return all.ToArray();
    }
}
