namespace HistoSort.Platform;

/// <summary>
/// The SplitMix64 generator. Every run needs a stream of its own in every round, and a seeded <see cref="Random"/> takes
/// longer to set up than most runs take to sample.
/// </summary>
internal struct SplitMix(long seed, long first, long second)
{
    private const ulong Step = 0x9E3779B97F4A7C15;

    private ulong _state = Mix(Mix(Mix((ulong)seed) + (ulong)first) + (ulong)second);

    public ulong Next() => Mix(_state += Step);

    /// <summary>Uniform in (0, 1).</summary>
    public double NextUnit() => ((long)(Next() >> 12) + 0.5) * (1.0 / (1L << 52));

    /// <summary>Uniform in [0, <paramref name="bound"/>).</summary>
    public long NextBelow(long bound) => (long)Math.BigMul(Next(), (ulong)bound, out _);

    private static ulong Mix(ulong value)
    {
        value += Step;
        value = (value ^ (value >> 30)) * 0xBF58476D1CE4E5B9;
        value = (value ^ (value >> 27)) * 0x94D049BB133111EB;
        return value ^ (value >> 31);
    }
}
