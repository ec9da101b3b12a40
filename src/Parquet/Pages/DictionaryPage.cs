using System.Buffers.Binary;
using System.Text;
using HistoSort.Parquet.Metadata;
using HistoSort.Parquet.Reading;

namespace HistoSort.Parquet.Pages;

/// <summary>The dictionary of a column of byte arrays. Its values are strings with one character for each byte.</summary>
internal static class DictionaryPage
{
    // The number of parquet.thrift's PageType.DICTIONARY_PAGE, and more than the header of such a page takes.
    private const int PageType = 2, HeaderBytes = 256;

    /// <summary>The values of a leaf's dictionaries in the order in which a reader meets them; null if one is too large.</summary>
    /// <param name="file">The file.</param>
    /// <param name="leaf">The leaf's place in its schema.</param>
    /// <param name="maxBytes">The largest dictionary to read.</param>
    /// <param name="isComplete">Whether every row group with a value has a dictionary.</param>
    public static List<string>? ReadAll(SourceFile file, int leaf, long maxBytes, out bool isComplete)
    {
        using var handle = file.OpenStored();
        List<string> values = [];
        HashSet<string> seen = [];
        ReadOnlyMemory<byte> previous = default;
        isComplete = true;
        foreach (var group in file.Footer.RowGroups.Where(group => group[GroupField.Rows].Number > 0))
        {
            var column = group[GroupField.Chunks].Items.ElementAt(leaf)[ChunkField.Column];
            var start = ColumnField.Start(column);
            var header = Thrift.Parse(Read(handle, start, HeaderBytes));
            if (header[PageHeaderField.Type].Number != PageType)
            {
                isComplete &= column[ColumnField.Statistics][StatisticsField.Nulls].Number == column[ColumnField.Values].Number;
                continue;
            }

            if (header[PageHeaderField.UncompressedBytes].Number > maxBytes)
            {
                return null;
            }

            var page = Page.First(Read(handle, start, HeaderBytes + header[PageHeaderField.CompressedBytes].Number));
            if (!page.Body.Span.SequenceEqual(previous.Span))
            {
                values.AddRange(Decode(page.Header, PageCodec.Decompress(page, column[ColumnField.Codec])).Where(seen.Add));
                previous = page.Body;
            }
        }

        return values;
    }

    public static List<string> Decode(Thrift header, ReadOnlySpan<byte> body)
    {
        List<string> values = [];
        for (var left = header[PageHeaderField.Dictionary][PageValuesField.Count].Number; left > 0; left--)
        {
            values.Add(BinaryPrimitives.TryReadUInt32LittleEndian(body, out var length) && length <= body.Length - sizeof(int)
                ? Encoding.Latin1.GetString(body.Slice(sizeof(int), (int)length))
                : throw Page.Broken());
            body = body[(sizeof(int) + (int)length)..];
        }

        return values;
    }

    public static byte[] Encode(IEnumerable<string> values)
    {
        using var body = new MemoryStream();
        using var writer = new BinaryWriter(body);
        foreach (var value in values)
        {
            writer.Write(value.Length);
            writer.Write(Encoding.Latin1.GetBytes(value));
        }

        return body.ToArray();
    }

    private static byte[] Read(Stream file, long start, long count)
    {
        var available = Math.Min(count, file.Length - start);
        var bytes = start >= 0 && available is > 0 and < int.MaxValue ? new byte[available] : throw Page.Broken();
        file.Position = start;
        return file.ReadAtLeast(bytes, bytes.Length, throwOnEndOfStream: false) == bytes.Length ? bytes : throw Page.Broken();
    }
}
