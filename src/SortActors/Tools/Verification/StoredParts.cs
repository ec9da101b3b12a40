using HistoSort.Platform;
using HistoSort.Storage.Output;
using HistoSort.Storage.Stores;

namespace HistoSort.Tools.Verification;

/// <summary>Holds the files of a parts folder to its manifest, without reading any record.</summary>
internal static class StoredParts
{
    public static IEnumerable<string> Problems(string folder, Manifest manifest, CancellationToken cancellation)
    {
        HashSet<string> listed = [];
        var parts = manifest.Parts.Select(part => (Part: part, Path: Path.Join(folder, part.File), IsFirst: listed.Add(part.File)))
            .ToList();
        var faults = Store.Map(parts, one => one.Path, one =>
            one.IsFirst ? IoError.WhileReading(one.Path, () => Fault(one.Path, one.Part, cancellation)) : "the manifest lists it twice");
        foreach (var (one, fault) in parts.Zip(faults).Where(pair => pair.Second is not null))
        {
            yield return $"{one.Path}: {fault}";
        }

        var present = IoError.WhileReading(
            folder, () => (manifest.HasPartitions ? Store.FilesBelow(folder) : Store.FilesIn(folder)).ToList());
        foreach (var path in present.Order(StringComparer.Ordinal))
        {
            var file = path[folder.Length..].Replace(Path.DirectorySeparatorChar, '/').TrimStart('/');
            if (PartsTarget.IsPartPath(file) && !listed.Contains(file))
            {
                yield return $"{path}: the manifest does not list this part";
            }
        }
    }

    private static string? Fault(string path, ManifestPart part, CancellationToken cancellation)
    {
        cancellation.ThrowIfCancellationRequested();
        return Store.Status(path) switch
        {
            { Kind: not FileKind.Regular } => "the part is missing",
            { Size: var size } when size != part.Bytes => $"it has {size} bytes, and the manifest says {part.Bytes}",
            _ when Checksum.Of(path, cancellation) is var sum && sum != part.Checksum =>
                $"its checksum is {sum}, and the manifest says {part.Checksum}",
            _ => null,
        };
    }
}
