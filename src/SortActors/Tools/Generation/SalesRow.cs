using HistoSort.Platform;
using static HistoSort.Tools.Generation.KeySequence;

namespace HistoSort.Tools.Generation;

/// <summary>A row of the generated table. The key decides <paramref name="City"/> and then <paramref name="Cents"/>.</summary>
internal readonly record struct SalesRow(long Id, string City, int Cents, DateOnly Date, string Product, int Quantity)
{
    private const int Days = 2000;

    private static readonly DateOnly FirstDay = new(2020, 1, 1);
    private static readonly string[] Products =
        ["backpack", "desk lamp", "headphones", "keyboard", "notebook", "rain jacket", "thermos", "water filter"];
    private static readonly string[] Cities =
    [
        .. from start in "Al Bel Cor Dun El Fal Gren Har Ith Kel Lin Mar Nor Os Pen Ros San Tor Val Wes".Split(' ')
           from middle in "an ber ders en ing".Split(' ')
           from end in "bridge burg dale field ford ham mouth port ton wick".Split(' ')
           select start + middle + end,
    ];

    public static IReadOnlyList<string> Columns { get; } = ["id", "city", "amount", "date", "product", "quantity"];

    public static SalesRow At(long index, ulong key, long seed)
    {
        var rest = new SplitMix(seed, 2, index).Next();
        return new SalesRow(
            index + 1,
            Word(ref key, Cities),
            Digit(ref key, 10_000_000),
            FirstDay.AddDays(Digit(ref rest, Days)),
            Word(ref rest, Products),
            1 + Digit(ref rest, 20));
    }

    /// <summary>Writes the cells, with the given text before, between and after them.</summary>
    public void Write(ref SpanWriter writer, string[] around)
    {
        var (year, month, day) = Date;
        writer.Put(around[0]);
        writer.Number(Id);
        writer.Put(around[1]);
        writer.Put(City);
        writer.Put(around[2]);
        writer.Number(Cents / 100);
        writer.Put('.');
        writer.Number(Cents % 100, digits: 2);
        writer.Put(around[3]);
        writer.Number(year, digits: 4);
        writer.Put('-');
        writer.Number(month, digits: 2);
        writer.Put('-');
        writer.Number(day, digits: 2);
        writer.Put(around[4]);
        writer.Put(Product);
        writer.Put(around[5]);
        writer.Number(Quantity);
        writer.Put(around[6]);
    }
}
