using System.Numerics;
using System.Runtime.InteropServices;
using HistoSort.Records.Objects.InPlace;

namespace HistoSort.Tests.Kernels;

public sealed class InPlaceTests
{
    private static readonly string[] s_shapes = ["random", "sorted", "reversed", "equal", "few", "half equal", "extremes", "clustered"];

    public static TheoryData<int, int> Sizes { get; } = new()
    {
        { 0, 2 }, { 1, 2 }, { 129, 1 }, { 5000, 2 }, { 70_001, 2 }, { 230_003, 7 },
    };

    [Theory]
    [MemberData(nameof(Sizes))]
    public void Numbers_come_out_as_Array_Sort_has_them_with_every_bit_kept(int length, int threads)
    {
        Check<long>(length, threads);
        Check<uint>(length, threads);
        Check<double>(length, threads);
        Check<float>(length, threads);
        Check<short>(length, threads);
        Check<byte>(length, threads);
    }

    [Fact]
    public void So_do_the_other_number_types()
    {
        Check<ulong>(70_001, 2);
        Check<int>(70_001, 2);
        Check<nint>(5000, 2);
        Check<char>(5000, 2);
        Check<sbyte>(5000, 2);
        Check<Half>(5000, 2);
        Check<Int128>(5000, 2);
    }

    [Fact]
    public void Items_may_be_of_a_derived_type_or_the_keys_themselves()
    {
        int[] keys = [3, -1, 2], both = [3, -1, 2];
        object[] items = new string[] { "c", "a", "b" };

        Sorter.Shared.SortInPlace(keys, items);
        Sorter.Shared.SortInPlace(both, both);

        Assert.Equal(["a", "b", "c"], items);
        Assert.Equal([-1, 2, 3], both);
    }

    [Fact]
    public void Arrays_of_different_lengths_are_refused_and_left_as_they_are()
    {
        int[] keys = [2, 1];

        var error = Assert.Throws<ArgumentException>(() => Sorter.Shared.SortInPlace(keys, new int[3]));

        Assert.Contains("2 keys, not 3", error.Message);
        Assert.Equal([2, 1], keys);
    }

    [Fact]
    public void Large_items_take_bounded_scratch_memory()
    {
        var keys = Make<long>("random", 20_000);
        var items = new Large[keys.Length];
        for (var i = 0; i < keys.Length; i++)
        {
            items[i].Key = keys[i];
        }

        var before = GC.GetAllocatedBytesForCurrentThread();
        new InPlaceSorter(1).Sort(keys, items);

        Assert.InRange(GC.GetAllocatedBytesForCurrentThread() - before, 0, 33 << 20);
        Assert.Equal(keys.Order(), items.Select(item => item.Key));
    }

    private static void Check<T>(int length, int threads) where T : unmanaged, INumber<T>
    {
        var sorter = new InPlaceSorter(threads);
        foreach (var shape in s_shapes)
        {
            var input = Make<T>(shape, length);
            T[] expected = [.. input], alone = [.. input], keys = [.. input];
            int[] items = [.. Enumerable.Range(0, length)];
            Array.Sort(expected);

            sorter.Sort(alone);
            sorter.Sort(keys, items);

            var what = $"{typeof(T).Name}, {shape}";
            Assert.True(expected.SequenceEqual(alone, EqualityComparer<T>.Default), what);
            Assert.True(expected.SequenceEqual(keys, EqualityComparer<T>.Default), what);
            Assert.True(SumOfBits(input) == SumOfBits(alone), what);
            Assert.True(Bytes([.. items.Select(item => input[item])]).SequenceEqual(Bytes(keys)), what);
            Assert.True(items.Order().SequenceEqual(Enumerable.Range(0, length)), what);
        }
    }

    private static Span<byte> Bytes<T>(T[] values) where T : unmanaged => MemoryMarshal.AsBytes(values.AsSpan());

    /// <summary>The same for any order of the values, and different if a bit of one has changed.</summary>
    private static long SumOfBits<T>(T[] values) where T : unmanaged => values.Sum(value =>
    {
        var hash = new HashCode();
        hash.AddBytes(MemoryMarshal.AsBytes(new Span<T>(ref value)));
        return (long)hash.ToHashCode();
    });

    /// <summary>Values of any bits, so that floats have NaNs of both signs.</summary>
    private static T[] Make<T>(string shape, int length) where T : unmanaged, INumber<T>
    {
        var (random, values) = (new Random(length), new T[length]);
        random.NextBytes(Bytes(values));
        T[] extremes = [T.Zero, -T.Zero, T.CreateSaturating(double.NegativeInfinity), T.CreateSaturating(double.PositiveInfinity)];
        return shape switch
        {
            "sorted" => [.. values.Order()],
            "reversed" => [.. values.OrderDescending()],
            "equal" => [.. values.Select(_ => values[0])],
            "few" => [.. values.Select(_ => values[random.Next(Math.Min(5, length))])],
            "half equal" => [.. values.Select(value => random.Next(2) == 0 ? value : values[0])],
            "extremes" => [.. values.Select(_ => extremes[random.Next(extremes.Length)])],
            "clustered" => [.. values.Select(_ => values[random.Next(Math.Min(900, length))] + T.CreateTruncating(random.Next(99)))],
            _ => values,
        };
    }

    [StructLayout(LayoutKind.Sequential, Size = 4096)]
    private struct Large
    {
        public long Key;
    }
}
