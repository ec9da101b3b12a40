using System.Text.Json;
using HistoSort.Platform;
using HistoSort.Records;
using HistoSort.Sorting.Operators;
using HistoSort.Storage.Stores;

namespace HistoSort.Storage.Output;

/// <summary>One file of a parts folder.</summary>
/// <param name="File">Its path from the folder, with slashes.</param>
/// <param name="Records">Its records.</param>
/// <param name="Bytes">Its size as stored.</param>
/// <param name="FirstKey">Its first key as text, cut if long; null if it is empty.</param>
/// <param name="LastKey">Its last key.</param>
/// <param name="Checksum">See <see cref="Output.Checksum"/>.</param>
internal sealed record ManifestPart(string File, long Records, long Bytes, string? FirstKey, string? LastKey, string Checksum)
{
    /// <summary>Its partition's folder; empty in a flat output.</summary>
    public string Folder => FolderOf(File);

    public static string FolderOf(string file) => file[..Math.Max(0, file.LastIndexOf('/'))];
}

/// <summary>The last file written to a parts folder: without it the folder is not finished.</summary>
/// <param name="Format">The <see cref="RecordFormat.Name"/>.</param>
/// <param name="Order">
/// The settled format, so that the folder can be verified without its flags. Changing a format's saved form needs a new version.
/// </param>
/// <param name="Operator">What was made of the sorted records.</param>
/// <param name="Parts">The parts, in order.</param>
internal sealed record Manifest(string Format, byte[] Order, MergeOperator Operator, IReadOnlyList<ManifestPart> Parts)
{
    public const string FileName = "_manifest.json";

    /// <summary>The latest version. It adds a count, a limit, a curve and partitions, and is written only with one of them.</summary>
    public const int Version = 2;

    /// <summary>See <see cref="RecordFormat.LocaleName"/>. It is written for readers; <see cref="Order"/> has it too.</summary>
    public string? Locale { get; init; }

    /// <summary>See <see cref="RecordFormat.CurveName"/>. It too is for readers; <see cref="Order"/> has it with its quantiles.</summary>
    public string? Curve { get; init; }

    /// <summary>The parts lie in the folders of Hive partitions, and are in order only within each.</summary>
    public bool HasPartitions => Parts.Any(part => part.Folder.Length > 0);

    /// <exception cref="SortException">The manifest is missing, damaged or of a later version.</exception>
    public static Manifest Read(string folder)
    {
        var path = Path.Join(folder, FileName);
        if (IoError.WhileReading(path, () => Store.Status(path)).Kind != FileKind.Regular)
        {
            throw new SortException($"{folder} has no {FileName}, so its job did not finish; sort it again");
        }

        return Parse(IoError.WhileReading(path, () => Store.ReadAll(path)), path);
    }

    /// <exception cref="SortException">The manifest is damaged or of a later version.</exception>
    public static Manifest Parse(byte[] text, string path)
    {
        try
        {
            using var document = JsonDocument.Parse(new MemoryStream(text));
            var root = document.RootElement;
            if (root.GetProperty("version").GetInt32() is (< 1 or > Version) and var version)
            {
                throw new SortException($"{path} has version {version}, and this histosort reads up to version {Version}; use a newer one");
            }

            var parts = root.GetProperty("parts").EnumerateArray().Select(ReadPart).ToArray();
            return new Manifest(Text(root, "format"), root.GetProperty("order").GetBytesFromBase64(), ReadOperator(root), parts);
        }
        catch (Exception error) when (error is JsonException or KeyNotFoundException or InvalidOperationException or FormatException)
        {
            throw new SortException($"{path} is damaged: {error.Message.TrimEnd('.')}; sort the input again", error);
        }
    }

    /// <exception cref="SortException">The format is unknown here, or its saved form is damaged.</exception>
    public RecordFormat LoadFormat()
    {
        try
        {
            return RecordFormats.Load(Format, Order);
        }
        catch (Exception error) when (error is not SortException)
        {
            throw new SortException($"the order in {FileName} is damaged; give the key options, or sort the input again", error);
        }
    }

    public void Write(Stream file) => JsonOutput.WriteObject(file, json =>
    {
        json.WriteNumber("version", Operator.Counts || Operator.Limit is not null || Curve is not null || HasPartitions ? Version : 1);
        json.WriteString("format", Format);
        json.WriteBase64String("order", Order);
        if (Locale is not null)
        {
            json.WriteString("locale", Locale);
        }

        if (Curve is not null)
        {
            json.WriteString("curve", Curve);
        }

        json.WriteBoolean("unique", Operator.EqualKeys == EqualKeys.KeepFirst);
        if (Operator.Counts)
        {
            json.WriteBoolean("count", true);
        }

        if (Operator.Limit is { } limit)
        {
            json.WriteNumber("limit", limit);
        }

        json.WriteNumber("records", Parts.Sum(part => part.Records));
        json.WriteNumber("bytes", Parts.Sum(part => part.Bytes));
        json.WriteObjects("parts", Parts, (json, part) =>
        {
            json.WriteString("file", part.File);
            json.WriteNumber("records", part.Records);
            json.WriteNumber("bytes", part.Bytes);
            json.WriteString("firstKey", part.FirstKey);
            json.WriteString("lastKey", part.LastKey);
            json.WriteString("checksum", part.Checksum);
        });
    });

    private static MergeOperator ReadOperator(JsonElement root) => new(
        root.TryGetProperty("count", out var count) && count.GetBoolean() ? EqualKeys.Count
        : root.GetProperty("unique").GetBoolean() ? EqualKeys.KeepFirst
        : EqualKeys.KeepAll,
        root.TryGetProperty("limit", out var limit) ? limit.GetInt64() : null);

    private static ManifestPart ReadPart(JsonElement part) => new(
        PartsTarget.IsPartPath(Text(part, "file"))
            ? Text(part, "file")
            : throw new FormatException($"'{Text(part, "file")}' is not the name of a part"),
        part.GetProperty("records").GetInt64(),
        part.GetProperty("bytes").GetInt64(),
        part.GetProperty("firstKey").GetString(),
        part.GetProperty("lastKey").GetString(),
        Text(part, "checksum"));

    private static string Text(JsonElement element, string name) =>
        element.GetProperty(name).GetString() ?? throw new FormatException($"'{name}' is null");
}
