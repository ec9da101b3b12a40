namespace HistoSort.Records.Columns;

/// <summary>A place in the UTF-8 text of a date.</summary>
/// <param name="text">The text.</param>
/// <param name="spellings">The spellings that count.</param>
internal ref struct DateCursor(ReadOnlySpan<byte> text, Spellings spellings = Spellings.Extended)
{
    private readonly int _length = text.Length;
    private ReadOnlySpan<byte> _rest = text;

    public readonly bool IsExtended => spellings >= Spellings.Extended;

    public readonly int Position => _length - _rest.Length;

    public readonly bool AtStart => _rest.Length == _length;

    public readonly int DigitsAhead
    {
        get
        {
            var count = 0;
            while (char.IsAsciiDigit(this[count]))
            {
                count++;
            }

            return count;
        }
    }

    /// <summary>A byte ahead, or 0 past the end.</summary>
    public readonly char this[int ahead] => (uint)ahead < (uint)_rest.Length ? (char)_rest[ahead] : '\0';

    /// <summary>Returns whether anything is left.</summary>
    public bool SkipBlanks()
    {
        if (this[0] is <= ' ' or > '\x7F')
        {
            _rest = Blanks.TrimStart(_rest);
        }

        return !_rest.IsEmpty;
    }

    public void Skip(int bytes) => _rest = _rest[bytes..];

    public bool Take(char next)
    {
        var found = this[0] == next;
        Skip(found ? 1 : 0);
        return found;
    }

    public bool Take(scoped ReadOnlySpan<byte> next)
    {
        var found = _rest.StartsWith(next);
        Skip(found ? next.Length : 0);
        return found;
    }

    /// <summary>Takes this many bytes, which the caller knows to be digits.</summary>
    public int Number(int digits)
    {
        var value = 0;
        foreach (var digit in _rest[..digits])
        {
            value = (value * 10) + (digit - '0');
        }

        Skip(digits);
        return value;
    }

    public ReadOnlySpan<byte> Word()
    {
        var length = 0;
        while (char.IsAsciiLetter(this[length]))
        {
            length++;
        }

        var word = _rest[..length];
        Skip(length);
        return word;
    }

    /// <summary>Takes a remark in brackets, if it is all that is left.</summary>
    public void SkipRemark()
    {
        if (_rest is [(byte)'(', .., (byte)')'] or [(byte)'[', .., (byte)']'])
        {
            _rest = default;
        }
    }
}
