using System.IO.Hashing;
using HistoSort.Storage.Stores;

namespace HistoSort.Storage.Output;

/// <summary>The checksum of a manifest: XXH3, 64 bits, of a file as stored.</summary>
internal sealed class Checksum
{
    private readonly XxHash3 _hash = new();

    public ulong Value => _hash.GetCurrentHashAsUInt64();

    public static string Text(ulong value) => $"xxh3:{value:x16}";

    /// <summary>A file's checksum as a manifest has it.</summary>
    public static string Of(string path, CancellationToken cancellation = default)
    {
        using var file = Store.Open(path);
        var (sum, buffer) = (new Checksum(), new byte[256 << 10]);
        for (int read; (read = file.Read(buffer)) > 0;)
        {
            cancellation.ThrowIfCancellationRequested();
            sum.Append(buffer.AsSpan(0, read));
        }

        return Text(sum.Value);
    }

    public void Append(ReadOnlySpan<byte> bytes) => _hash.Append(bytes);
}
