using HistoSort.Formats;
using HistoSort.Memory;
using HistoSort.Platform;

namespace HistoSort.Splitting;

/// <summary>The values of a split or an input that did not fit their column's type.</summary>
/// <param name="Count">How many.</param>
/// <param name="Place">The lines in it before the first.</param>
/// <param name="Key">The number of the first one's key.</param>
internal readonly record struct Misfits(long Count, long Place, int Key)
{
    public static Misfits From(byte[] note)
    {
        var reader = BinaryIo.Reader(note);
        return new(reader.ReadInt64(), reader.ReadInt64(), reader.ReadInt32());
    }

    /// <summary>These and a later batch's. <paramref name="placeOf"/> gives the lines before an offset in the batch's data.</summary>
    public Misfits Plus(RecordBatch batch, Func<int, long> placeOf) =>
        Count > 0 || batch.Misfits == 0 ? this with { Count = Count + batch.Misfits } : new(batch.Misfits, placeOf(batch.FirstMisfit.Offset), batch.FirstMisfit.Key);

    /// <summary>The job's one warning, if these are its first misfits.</summary>
    /// <param name="format">The job's format.</param>
    /// <param name="total">The misfits of the whole job.</param>
    /// <param name="place">Names <see cref="Place"/>.</param>
    public string Warning(RecordFormat format, long total, string place) =>
        $"{total} {(total == 1 ? "value" : "values")} {format.DescribeMisfit(Key)}; the first is in {place}";

    public byte[] ToNote()
    {
        var (count, place, key) = this;
        return BinaryIo.ToBytes(writer =>
        {
            writer.Write(count);
            writer.Write(place);
            writer.Write(key);
        });
    }
}
