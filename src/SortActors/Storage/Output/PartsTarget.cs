using System.Globalization;
using HistoSort.Partitioning;
using HistoSort.Records.Hive;
using HistoSort.Storage.Compression;
using HistoSort.Storage.Stores;

namespace HistoSort.Storage.Output;

/// <summary>How a parts folder is opened.</summary>
/// <param name="Overwrite">It may hold files already.</param>
/// <param name="Sync">The parts are on their storage when the commit returns, even if they replace nothing.</param>
internal readonly record struct FolderOptions(bool Overwrite, bool Sync);

/// <summary>A folder or a prefix, whose old parts the new ones replace as a whole. Disposing it uncommitted leaves nothing.</summary>
/// <param name="name">The output, as the user gave it.</param>
internal abstract class PartsTarget(string name) : IDisposable
{
    private const string Prefix = "part-";
    private const int FewestDigits = 5;

    private string _extension = "";
    private string[] _names = [];

    /// <summary>What the commit could not keep of the old files. It names the first such file.</summary>
    public string? Warning { get; protected set; }

    protected string Name => name;

    protected IReadOnlyList<string> PartNames => _names;

    /// <summary>Opens it, after finishing any commit that was cut short in it.</summary>
    /// <exception cref="SortException">It holds something, or cannot be written.</exception>
    public static PartsTarget Open(string name, FolderOptions options, CancellationToken cancellation) => Store.IsObject(name)
        ? new PartsPrefix(name, options.Overwrite, cancellation)
        : new PartsFolder(name, options, null, cancellation);

    /// <summary>Whether it is <c>part-</c>, five or more digits and any extension, with no folder in it.</summary>
    public static bool IsPartName(string name) => ExtensionOf(name) is not null;

    /// <summary>Whether it is a part's name, below any number of partitions' folders.</summary>
    public static bool IsPartPath(string path) =>
        path.Split('/') is [.. var folders, var file] && IsPartName(file)
        && Array.TrueForAll(folders, folder => HivePath.IsStep(folder) && Path.GetFileName(folder) == folder);

    /// <summary>Settles the parts' names, and refuses now those that the commit could not give. A later call may add to them.</summary>
    /// <param name="folders">Each partition's folder with the number of its parts. A flat output has one, without a name.</param>
    /// <param name="extension">That of every part.</param>
    public virtual void NameParts(IReadOnlyList<(string Folder, int Parts)> folders, string extension)
    {
        // All names in a folder have one length, so that they list in order.
        var digits = Math.Max(FewestDigits, (folders.Max(one => one.Parts) - 1).ToString(CultureInfo.InvariantCulture).Length);
        _extension = extension;
        _names = [.. folders.SelectMany(one => Enumerable.Range(0, one.Parts).Select(part =>
            (one.Folder is "" ? Prefix : $"{one.Folder}/{Prefix}")
                + part.ToString($"D{digits}", CultureInfo.InvariantCulture) + extension))];
    }

    public string PartName(int part) => _names[part];

    /// <summary>Hands the writing over to the nodes of this cluster, if they do it themselves.</summary>
    public abstract ISharedStaging? Share(ClusterOptions? cluster, Codec codec);

    /// <inheritdoc cref="IOutputFile.TakeBuffers"/>
    public virtual long TakeBuffers(long memory) => 0;

    /// <summary>Starts a part that this process writes.</summary>
    public abstract PieceStream CreatePart(Piece piece, FileEncoding encoding, CancellationToken cancellation = default);

    /// <summary>Does all that takes time, and all that is likely to fail, without touching the old parts.</summary>
    /// <param name="manifest">Lists the parts.</param>
    /// <param name="attempts">The attempt that wrote each.</param>
    public abstract void Prepare(Manifest manifest, IReadOnlyList<int> attempts);

    /// <summary>Cancellation ends the wait for another job's commit. Once this one has begun, nothing stops it.</summary>
    public abstract void Commit();

    public abstract void Dispose();

    protected SortException NotEmpty() => new($"{name} is not empty; add --overwrite to replace the parts in it, or name another folder");

    /// <summary>The files that a commit replaces: the old manifest, the parts that it lists, and any that this job could write.</summary>
    protected HashSet<string> Replaced(IEnumerable<string> present, byte[]? oldManifest)
    {
        var (listed, folders) = (ListedParts(oldManifest), _names.Select(ManifestPart.FolderOf).Append("").ToHashSet());
        return [.. present.Where(file => file == Manifest.FileName || listed.Contains(file)
            || (ExtensionOf(Path.GetFileName(file)) == _extension && folders.Contains(ManifestPart.FolderOf(file))))];
    }

    private static string? ExtensionOf(string name)
    {
        if (!name.StartsWith(Prefix, StringComparison.Ordinal) || Path.GetFileName(name) != name)
        {
            return null;
        }

        var extension = name.AsSpan(Prefix.Length).TrimStart("0123456789");
        return name.Length - Prefix.Length - extension.Length >= FewestDigits && extension is [] or ['.', ..] ? extension.ToString() : null;
    }

    protected static HashSet<string> ListedParts(byte[]? manifest)
    {
        try
        {
            return manifest is null ? [] : [.. Manifest.Parse(manifest, Manifest.FileName).Parts.Select(part => part.File)];
        }
        catch (SortException)
        {
            // A damaged manifest vouches for nothing.
            return [];
        }
    }
}
