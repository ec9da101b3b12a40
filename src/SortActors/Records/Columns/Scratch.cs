namespace HistoSort.Records.Columns;

/// <summary>One thread's room for a value that must be rewritten before it is encoded. It grows on demand.</summary>
internal sealed class Scratch
{
    private byte[] _bytes = [];
    private char[] _chars = [];

    public Span<byte> Bytes(int length) => Room(ref _bytes, length);

    public Span<char> Chars(int length) => Room(ref _chars, length);

    private static Span<T> Room<T>(ref T[] buffer, int length)
    {
        if (length > buffer.Length)
        {
            buffer = GC.AllocateUninitializedArray<T>(length + (length / 4) + 64);
        }

        return buffer.AsSpan(0, length);
    }
}
