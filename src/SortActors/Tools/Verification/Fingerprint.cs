using System.IO.Hashing;
using HistoSort.Storage.Input;

namespace HistoSort.Tools.Verification;

/// <summary>Stands for a multiset of records: their number and the sum of their 128-bit hashes, which no order changes.</summary>
internal readonly record struct Fingerprint(long Records, UInt128 Sum)
{
    // An entry of the set of keys, with its bucket and the set's spare room.
    private const int BytesPerKey = 48;
    private const int FewestKeysPerPass = 1 << 14, MostKeysPerPass = 1 << 27;

    public Fingerprint With(ReadOnlySpan<byte> record, long times = 1) =>
        new(Records + times, Sum + (XxHash128.HashToUInt128(record) * (ulong)times));

    /// <summary>The fingerprint of the records that are <paramref name="wanted"/>, which is asked in input order.</summary>
    public static Fingerprint OfAll(InputSet inputs, Predicate<RecordReader> wanted, CancellationToken cancellation)
    {
        Fingerprint all = default;
        Scan(inputs, reader => all = wanted(reader) ? all.With(reader.Record) : all, cancellation);
        return all;
    }

    /// <summary>
    /// The fingerprint of the first record of each key. Keys are remembered by their hashes. If those of
    /// <paramref name="expected"/> keys pass the memory limit, each pass over the inputs takes a share of them.
    /// </summary>
    /// <returns>Null if the inputs have far more keys than expected.</returns>
    public static Fingerprint? OfFirstOfEachKey(
        InputSet inputs,
        Predicate<RecordReader> wanted,
        CountCheck? counts,
        long expected,
        long memoryLimit,
        CancellationToken cancellation)
    {
        var passes = 1 + (expected / Math.Clamp(memoryLimit / BytesPerKey, FewestKeysPerPass, MostKeysPerPass));
        if (passes > 1 && inputs.Files.FirstOrDefault(file => file.Source is null && !file.Peek(1).IsEmpty) is { } pipe)
        {
            throw new SortException($"{pipe.Name} can be read only once, and its keys do not fit in memory; give a file or a larger -S");
        }

        // No fair share of the expected keys is this large.
        var room = (int)(expected / passes * 1.1) + FewestKeysPerPass;
        var seen = new HashSet<UInt128>(room);
        Fingerprint firsts = default;
        for (var pass = 0L; pass < passes; pass++)
        {
            seen.Clear();
            Scan(inputs, AddIfFirst, cancellation);
            if (seen.Count == room)
            {
                return null;
            }

            void AddIfFirst(RecordReader reader)
            {
                var key = XxHash128.HashToUInt128(reader.Key);
                if ((long)Math.BigMul((ulong)key, (ulong)passes, out _) != pass || !wanted(reader))
                {
                    return;
                }

                counts?.Expect(reader.Key);
                if (seen.Count < room && seen.Add(key))
                {
                    firsts = firsts.With(counts is null ? reader.Record : counts.Comparable(reader.Record));
                }
            }
        }

        return firsts;
    }

    private static void Scan(InputSet inputs, Action<RecordReader> visit, CancellationToken cancellation)
    {
        foreach (var file in inputs.Files)
        {
            // An input that starts with the saved header needs no more of the format than a manifest keeps.
            var header = inputs.Format.InputsShareHeader ? inputs.Format.Header.Span : default;
            int? skip = !header.IsEmpty && file.Peek(header.Length).SequenceEqual(header) ? header.Length : null;
            using var reader = new RecordReader(inputs, file, cancellation: cancellation, skip: skip);
            while (reader.MoveNext())
            {
                visit(reader);
            }
        }
    }
}
