using HistoSort.Platform;
using HistoSort.Records;
using HistoSort.Sorting.Memory;

namespace HistoSort.Storage.Input;

/// <summary>The values of a split or an input that did not fit their column's type.</summary>
/// <param name="Count">How many.</param>
/// <param name="Place">The lines in it before the first.</param>
/// <param name="Key">The number of the first one's key.</param>
internal readonly record struct ConversionErrors(long Count, long Place, int Key)
{
    public static ConversionErrors From(byte[] note)
    {
        var reader = BinaryIo.Reader(note);
        return new(reader.ReadInt64(), reader.ReadInt64(), reader.ReadInt32());
    }

    /// <summary>These and a later batch's. <paramref name="placeOf"/> gives the lines before an offset in the batch's data.</summary>
    public ConversionErrors Plus(RecordBatch batch, Func<int, long> placeOf) =>
        Count > 0 || batch.ConversionErrors == 0
            ? this with { Count = Count + batch.ConversionErrors }
            : new(batch.ConversionErrors, placeOf(batch.FirstConversionError.Offset), batch.FirstConversionError.Key);

    /// <summary>The job's one warning, if these are its first conversion errors.</summary>
    /// <param name="format">The job's format.</param>
    /// <param name="total">The conversion errors of the whole job.</param>
    /// <param name="place">Names <see cref="Place"/>.</param>
    public string Warning(RecordFormat format, long total, string place) =>
        $"{total} {(total == 1 ? "value" : "values")} {format.DescribeConversionError(Key)}; the first is in {place}";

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
