using HistoSort.Partitioning.Simulation;
using HistoSort.Platform;

namespace HistoSort.Tools.Generation;

/// <summary>
/// The key of each record, as a fraction of 2^64. Every format turns a greater key into a record that is no less,
/// so one distribution serves them all.
/// </summary>
internal sealed class KeySequence(GenerateOptions options)
{
    private const int FewValues = 16;
    private const int OneOutOfPlaceIn = 100;

    private readonly ulong _step = ulong.MaxValue / (ulong)Math.Max(1, options.Records);
    private readonly double _logRecords = Math.Log(options.Records + 1.0);
    private readonly ShardLayout? _layout = options.Distribution < Distribution.LowerBound
        ? null
        : new ShardLayout(
            Enum.Parse<KeyLayout>(options.Distribution.ToString()),
            options.Processors,
            ((options.Records - 1) / options.Processors) + 1,
            options.Seed);

    public ulong this[long index]
    {
        get
        {
            var random = new SplitMix(options.Seed, 0, index);
            return options.Distribution switch
            {
                Distribution.Uniform or Distribution.SharedPrefix => random.Next(),
                Distribution.Sorted => Ascending(index),
                Distribution.Reversed => Ascending(options.Records - 1 - index),
                Distribution.AllEqual => Value(0),
                Distribution.FewDistinct => Value(random.NextBelow(FewValues)),

                // A rank whose logarithm is uniform has a chance close to 1/rank.
                Distribution.Zipf => Value((long)Math.Exp(random.NextUnit() * _logRecords)),
                Distribution.AlmostSorted => random.NextBelow(OneOutOfPlaceIn) == 0 ? random.Next() : Ascending(index),
                Distribution.HeavyDuplicates => (ulong)_layout!.KeyAt(index) << 58,
                _ => (ulong)_layout!.KeyAt(index) * (ulong.MaxValue / ShardLayout.KeyRange),
            };
        }
    }

    /// <summary>Takes the next digit of a key in any radix. The digits of a greater key are no less, read in turn.</summary>
    public static int Digit(ref ulong key, int radix) => (int)Math.BigMul(key, (ulong)radix, out key);

    /// <summary>Takes one of some words that are in order, and none of which starts with another.</summary>
    public static string Word(ref ulong key, string[] words) => words[Digit(ref key, words.Length)];

    private ulong Value(long number) => new SplitMix(options.Seed, 1, number).Next();

    private ulong Ascending(long index) => ((ulong)index * _step) + Math.BigMul(Value(index), _step, out _);
}
