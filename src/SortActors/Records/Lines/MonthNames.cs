using System.Text;
using HistoSort.Records.Locales;

namespace HistoSort.Records.Lines;

/// <summary>Reads months for <c>-M</c>.</summary>
internal sealed class MonthNames
{
    private readonly short[] _upper;

    // In upper case, without blanks, and sorted by their bytes.
    private readonly List<Month> _months = [];

    public MonthNames(Locale? locale)
    {
        _upper = LineKeyEncoder.CountedBytes(LineOrdering.IgnoreCase, locale);
        var names = locale?.Months
            ?? Array.ConvertAll("JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC".Split(' '), Encoding.ASCII.GetBytes);
        foreach (var name in names)
        {
            var letters = Array.FindAll(name, value => value is not ((byte)' ' or (byte)'\t'));
            _months.Add(new Month(Array.ConvertAll(letters, value => (byte)_upper[value]), (byte)(_months.Count + 1)));
        }

        _months.Sort((first, second) => first.Name.AsSpan().SequenceCompareTo(second.Name));
    }

    /// <summary>The month from 1 to 12 whose name starts the text, and the name's length; zeros if there is none.</summary>
    public (byte Number, int Length) Read(ReadOnlySpan<byte> text)
    {
        // Where one name starts another, the first that a binary search meets is the one that GNU sort takes.
        for (int low = 0, high = _months.Count; low < high;)
        {
            var middle = (low + high) / 2;
            var (name, number) = _months[middle];
            var at = 0;
            while (at < name.Length && at < text.Length && _upper[text[at]] == name[at])
            {
                at++;
            }

            if (at == name.Length)
            {
                return (number, at);
            }

            (low, high) = at == text.Length || _upper[text[at]] < name[at] ? (low, middle) : (middle + 1, high);
        }

        return default;
    }

    private sealed record Month(byte[] Name, byte Number);
}
