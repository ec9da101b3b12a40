using System.Globalization;
using HistoSort.Partitioning;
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
    private string _numbering = "";

    /// <summary>What the commit could not keep of the old files. It names the first such file.</summary>
    public string? Warning { get; protected set; }

    protected string Name => name;

    /// <summary>Opens it, after finishing any commit that was cut short in it.</summary>
    /// <exception cref="SortException">It holds something, or cannot be written.</exception>
    public static PartsTarget Open(string name, FolderOptions options, CancellationToken cancellation) => Store.IsObject(name)
        ? new PartsPrefix(name, options.Overwrite, cancellation)
        : new PartsFolder(name, options, null, cancellation);

    /// <summary>Whether it is <c>part-</c>, five or more digits and any extension, with no folder in it.</summary>
    public static bool IsPartName(string name) => ExtensionOf(name) is not null;

    /// <summary>Settles the parts' names, and refuses now those that the commit could not give.</summary>
    public virtual void NameParts(int parts, string extension) =>
        // All names have one length, so that they list in order.
        (_extension, _numbering) = (extension, $"D{Math.Max(FewestDigits, (parts - 1).ToString(CultureInfo.InvariantCulture).Length)}");

    public string PartName(int part) => Prefix + part.ToString(_numbering, CultureInfo.InvariantCulture) + _extension;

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
        var listed = oldManifest is null ? [] : ListedParts(oldManifest);
        return [.. present.Where(file => file == Manifest.FileName || listed.Contains(file) || ExtensionOf(file) == _extension)];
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

    private static HashSet<string> ListedParts(byte[] manifest)
    {
        try
        {
            return [.. Manifest.Parse(manifest, Manifest.FileName).Parts.Select(part => part.File)];
        }
        catch (SortException)
        {
            // A damaged manifest vouches for nothing.
            return [];
        }
    }
}
