using System.Text;
using HistoSort.Platform;
using HistoSort.Records.Locales;

namespace HistoSort.Tests.Lines;

/// <summary>Collation keys against the C library itself. HISTOSORT_LOCALES names more locales to try, with spaces between.</summary>
public sealed class CollationTests
{
    // Few enough to tie often: cases, accents, marks that combine, contractions, expansions, other scripts and what is ignored.
    private static readonly byte[][] s_pieces =
    [
        .. ("a A b e E é É è ê ë æ ä å ö ø o ß s S c h H l L · z ž d w v 0 1 2 ² ½ - _ . "
            + ", ' $ € \t \u0001 \u007f \u00a0 \u00ad \u0301 \u0308 "
            + "\u200b я Я й и \u0306 ω ά 中 文 あ ア ー 가 เ ก \u0e48 क \u093c ﬁ \ufdfa \U0001F600 \U00020000 \uffff \u0378 \ue000")
            .Split(' ').Append(" ").Select(Encoding.UTF8.GetBytes),
        [0x80], [0xFF], [0xC3], [0xE2, 0x82], [0xF0, 0x9F], [0xC0, 0xAF], [0xED, 0xA0, 0x80], [0xE4], [0xF6],
    ];

    public static TheoryData<string> Names =>
    [
        "en_US.UTF-8", "de_DE.UTF-8", "sv_SE.UTF-8", "fr_CA.UTF-8", "de_DE.ISO-8859-1",
        .. Environment.GetEnvironmentVariable("HISTOSORT_LOCALES")?.Split(' ', StringSplitOptions.RemoveEmptyEntries) ?? [],
    ];

    [SkippableTheory, MemberData(nameof(Names))]
    public void Keys_order_similar_texts_as_strcoll_does(string name)
    {
        var random = new Random(1);
        byte[][] ascii = [.. s_pieces.Where(piece => piece is [< 0x80])];
        for (var round = 0; round < 400; round++)
        {
            var alphabet = random.GetItems(round % 2 == 0 ? s_pieces : ascii, random.Next(2, 7));
            AssertOrder(name, Enumerable.Range(0, 80).Select(_ => random.GetItems(alphabet, random.Next(7)).SelectMany(b => b).ToArray()));
        }
    }

    [SkippableTheory, MemberData(nameof(Names))]
    public void Keys_order_characters_of_every_script_as_strcoll_does(string name) => AssertOrder(
        name, Enumerable.Range(1, 0x21000).Where(c => Rune.IsValid(c) && (c < 0x3400 || c % 13 == 0)).Select(Utf8));

    [SkippableFact]
    public void Long_texts_that_differ_late_keep_their_order()
    {
        int[] lengths = [0, 1, 254, 255, 256, 257, 70_000];
        string[] ends = ["", "a", "A", "é", "-", "\u0001", "\ufdfa"];

        AssertOrder(
            "en_US.UTF-8", lengths.SelectMany(_ => ends, (length, end) => Encoding.UTF8.GetBytes($"{new string('a', length)}{end}b")));
    }

    [SkippableFact]
    public void The_key_of_plain_text_is_about_twice_its_length()
    {
        Locales.Require("en_US.UTF-8");
        var url = "https://shop.example.com/catalog/audio/item-380085/47953"u8;

        Assert.InRange(Locale.Open("en_US.UTF-8")!.Collation!.KeyOf(url).Length, url.Length, 2 * url.Length + 8);
    }

    [SkippableFact]
    public void A_saved_locale_is_refused_where_it_is_missing_or_differs()
    {
        Locales.Require("sv_SE.UTF-8");
        var locale = Locale.Open("sv_SE.UTF-8");
        var saved = BinaryIo.ToBytes(writer => Locale.Write(writer, locale));
        string Refusal() => Assert.Throws<SortException>(() => Locale.Read(BinaryIo.Reader(saved))).Message;

        Assert.Same(locale, Locale.Read(BinaryIo.Reader(saved)));
        saved[^1]++;
        Assert.Contains("'sv_SE.UTF-8' has another collation here", Refusal());
        saved[2] = (byte)'q';
        Assert.Contains("'qv_SE.UTF-8' is not installed", Refusal());
    }

    private static byte[] Utf8(int codePoint) => Encoding.UTF8.GetBytes(char.ConvertFromUtf32(codePoint));

    private static void AssertOrder(string name, IEnumerable<byte[]> texts)
    {
        Locales.Require(name);
        var locale = Locale.Open(name)!;
        var sorted = texts.Select(text => (Text: text, Key: locale.Collation!.KeyOf(text).ToArray())).ToList();
        sorted.Sort((first, second) => first.Key.AsSpan().SequenceCompareTo(second.Key));
        foreach (var (first, second) in sorted.Zip(sorted.Skip(1)))
        {
            var areEqual = first.Key.AsSpan().SequenceEqual(second.Key);
            if (Math.Sign(locale.Native.Compare(first.Text, second.Text)) != (areEqual ? 0 : -1))
            {
                Assert.Fail(
                    $"{Convert.ToHexString(first.Text)} is not {(areEqual ? "equal to" : "before")} {Convert.ToHexString(second.Text)}.");
            }

            Assert.Equal(areEqual ? 0 : 1, Math.Sign(locale.Collation!.Compare(second.Text, first.Text)));
            Assert.True(areEqual || !second.Key.AsSpan().StartsWith(first.Key), "One key is a prefix of another.");
        }
    }
}
