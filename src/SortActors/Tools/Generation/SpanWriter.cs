using System.Buffers.Text;

namespace HistoSort.Tools.Generation;

/// <summary>Appends to a buffer that has room.</summary>
internal ref struct SpanWriter(Span<byte> buffer)
{
    private readonly Span<byte> _buffer = buffer;

    public int Written { get; private set; }

    public Span<byte> Take(int length)
    {
        Written += length;
        return _buffer.Slice(Written - length, length);
    }

    public void Put(char ascii) => _buffer[Written++] = (byte)ascii;

    public void Put(string ascii)
    {
        var target = Take(ascii.Length);
        for (var i = 0; i < target.Length; i++)
        {
            target[i] = (byte)ascii[i];
        }
    }

    public void Number(long value)
    {
        Utf8Formatter.TryFormat(value, _buffer[Written..], out var length);
        Written += length;
    }

    /// <summary>A number with zeros in front.</summary>
    public void Number(int value, int digits)
    {
        var target = Take(digits);
        for (var i = target.Length - 1; i >= 0; i--, value /= 10)
        {
            target[i] = (byte)('0' + (value % 10));
        }
    }
}
