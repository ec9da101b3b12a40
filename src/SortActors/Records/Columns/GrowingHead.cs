namespace HistoSort.Records.Columns;

/// <summary>As much of an input's start as a reader of its first rows has needed so far.</summary>
internal sealed class GrowingHead(IInputHead input)
{
    /// <summary>How far inference looks before it gives up.</summary>
    public const int MaxBytes = 32 << 20;

    private int _size = 64 << 10;

    public ReadOnlySpan<byte> Bytes => input.Peek(_size);

    /// <summary>Whether <see cref="Bytes"/> is the whole input.</summary>
    public bool IsWhole => Bytes.Length < _size;

    /// <summary>Returns false at the end of the input and at the limit.</summary>
    public bool Grow()
    {
        if (IsWhole || _size == MaxBytes)
        {
            return false;
        }

        _size *= 8;
        return true;
    }
}
