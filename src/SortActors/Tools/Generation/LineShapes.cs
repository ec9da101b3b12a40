using HistoSort.Platform;
using static HistoSort.Tools.Generation.KeySequence;

namespace HistoSort.Tools.Generation;

/// <summary>Turns keys into lines. A line depends on its key alone, so equal keys give equal lines.</summary>
internal static class LineShapes
{
    private static readonly string[] Hosts = ["https://docs.example.com/", "https://shop.example.com/", "https://www.example.com/"];
    private static readonly string[] Sections = ["archive/", "catalog/", "community/", "products/", "reference/"];
    private static readonly string[] Topics = ["audio/", "books/", "cameras/", "clothing/", "computers/", "garden/", "kitchen/", "travel/"];
    private static readonly string[] Packages = ["archiver-", "compiler-", "editor-", "kernel-", "libmath-", "shell-"];
    private static readonly string[] Chromosomes =
        [.. Enumerable.Range(1, 22).Select(number => $"chr{number}\t").Concat(["chrX\t", "chrY\t"]).Order(StringComparer.Ordinal)];

    private static ReadOnlySpan<byte> Alphabet => "-0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ_abcdefghijklmnopqrstuvwxyz"u8;

    public static void Write(ref SpanWriter writer, ulong key, GenerateOptions options)
    {
        switch (options.Shape)
        {
            case LineShape.Text:
                Text(writer.Take(options.Length - 1), key);
                break;
            case LineShape.Digits:
                writer.Number(Digit(ref key, 10), digits: 1);
                break;
            case LineShape.Urls:
                Url(ref writer, key);
                break;
            case LineShape.Bed:
                Bed(ref writer, key);
                break;
            case LineShape.Floats:
                Float(ref writer, key);
                break;
            default:
                Version(ref writer, key);
                break;
        }

        writer.Put('\n');
    }

    // Six bits make a character. The first eleven spell the whole key, and random ones follow.
    private static void Text(Span<byte> line, ulong key)
    {
        var random = new SplitMix((long)key, 0, 0);
        for (var (bits, count) = (key, 11); !line.IsEmpty; (bits, count) = (random.Next(), 10))
        {
            count = Math.Min(count, line.Length);
            foreach (ref var character in line[..count])
            {
                character = Alphabet[(int)(bits >> 58)];
                bits <<= 6;
            }

            line = line[count..];
        }
    }

    private static void Url(ref SpanWriter writer, ulong key)
    {
        writer.Put(Word(ref key, Hosts));
        writer.Put(Word(ref key, Sections));
        writer.Put(Word(ref key, Topics));
        writer.Put("item-");
        writer.Number(Digit(ref key, 1_000_000), digits: 6);
        writer.Put('/');
        writer.Number(Digit(ref key, 100_000), digits: 5);
    }

    private static void Bed(ref SpanWriter writer, ulong key)
    {
        writer.Put(Word(ref key, Chromosomes));
        var start = Digit(ref key, 200_000_000);
        writer.Number(start);
        writer.Put('\t');
        writer.Number(start + 50 + (start % 4999));
        writer.Put("\tpeak");
        writer.Number(Digit(ref key, 100_000), digits: 5);
        writer.Put(Digit(ref key, 2) == 0 ? "\t+" : "\t-");
    }

    private static void Float(ref SpanWriter writer, ulong key)
    {
        if (Digit(ref key, 2) == 0)
        {
            writer.Put('-');
            key = ~key;
        }

        var exponent = Digit(ref key, 40) - 20;
        writer.Number(1 + Digit(ref key, 9));
        writer.Put('.');
        writer.Number(Digit(ref key, 1_000_000_000), digits: 9);
        writer.Put(exponent < 0 ? "e-" : "e+");
        writer.Number(Math.Abs(exponent), digits: 2);
    }

    private static void Version(ref SpanWriter writer, ulong key)
    {
        writer.Put(Word(ref key, Packages));
        writer.Number(Digit(ref key, 30));
        writer.Put('.');
        writer.Number(Digit(ref key, 200));
        writer.Put('.');
        writer.Number(Digit(ref key, 2000));
        writer.Put(".tar.gz");
    }
}
