using System.Numerics;

namespace HistoSort.Sorting.Kernels.Vectors;

/// <summary>What the number kernels need of one width of vector, over unsigned 32- or 64-bit numbers.</summary>
internal unsafe interface ILanes<TVector, T>
    where TVector : unmanaged
    where T : unmanaged, IBinaryInteger<T>
{
    static abstract int Count { get; }

    /// <summary>No number in these lanes is above it.</summary>
    static virtual T Greatest => T.AllBitsSet;

    /// <summary>The table for <see cref="MoveToEnd"/>, which a loop fetches once.</summary>
    static abstract byte* Orders { get; }

    /// <summary>Loads numbers. A vector may hold them in another form, which <see cref="Store"/> undoes.</summary>
    static abstract TVector Load(T* source);

    static abstract void Store(TVector values, T* destination);

    static abstract TVector Broadcast(T value);

    /// <summary>Leaves the smaller of each lane in <paramref name="low"/> and the greater in <paramref name="high"/>.</summary>
    static abstract void Order(ref TVector low, ref TVector high);

    /// <summary>A bit for each lane in which <paramref name="a"/> is greater.</summary>
    static abstract uint Greater(TVector a, TVector b);

    /// <summary>Moves the marked lanes to the end, and keeps the order of the others.</summary>
    static abstract TVector MoveToEnd(TVector values, uint marked, byte* orders);

    /// <summary>The pattern that pairs each lane with the one whose number differs in <paramref name="bits"/>.</summary>
    static abstract TVector Pairing(int bits);

    /// <summary>All ones in the lanes whose number has <paramref name="bit"/>.</summary>
    static abstract TVector LanesWith(int bit);

    static abstract TVector Swap(TVector values, TVector pairing);

    /// <summary>Orders each pair of lanes, so that the one in <paramref name="upper"/> has the greater number.</summary>
    static abstract TVector OrderPairs(TVector values, TVector pairing, TVector upper);
}
