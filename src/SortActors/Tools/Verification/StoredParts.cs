using HistoSort.Platform;
using HistoSort.Storage.Output;

namespace HistoSort.Tools.Verification;

/// <summary>Holds the files of a parts folder to its manifest, without reading any record.</summary>
internal static class StoredParts
{
    public static IEnumerable<string> Problems(string folder, Manifest manifest, CancellationToken cancellation)
    {
        HashSet<string> listed = [];
        foreach (var part in manifest.Parts)
        {
            var path = Path.Join(folder, part.File);
            if ((listed.Add(part.File)
                ? IoError.WhileReading(path, () => Fault(path, part, cancellation))
                : "the manifest lists it twice") is { } fault)
            {
                yield return $"{path}: {fault}";
            }
        }

        foreach (var path in IoError.WhileReading(folder, () => Directory.GetFiles(folder)).Order(StringComparer.Ordinal))
        {
            if (PartsFolder.IsPartName(Path.GetFileName(path)) && !listed.Contains(Path.GetFileName(path)))
            {
                yield return $"{path}: the manifest does not list this part";
            }
        }
    }

    private static string? Fault(string path, ManifestPart part, CancellationToken cancellation)
    {
        cancellation.ThrowIfCancellationRequested();
        return FileStatus.Of(path) switch
        {
            { Kind: not FileKind.Regular } => "the part is missing",
            { Size: var size } when size != part.Bytes => $"it has {size} bytes, and the manifest says {part.Bytes}",
            _ when Checksum.Of(path) is var sum && sum != part.Checksum => $"its checksum is {sum}, and the manifest says {part.Checksum}",
            _ => null,
        };
    }
}
