using HistoSort.Platform;

namespace HistoSort.Storage.Stores;

/// <summary>Where inputs are read from: the file system, or an object store. <see cref="Store.Of"/> finds the one for a path.</summary>
internal interface IStore
{
    /// <summary>What the path leads to now. A prefix is a folder.</summary>
    FileStatus Status(string path);

    /// <summary>The same, but a store whose answers take time may repeat its last. Reading a version that is gone fails.</summary>
    FileStatus LastStatus(string path);

    /// <summary>A regular file as a stream that can seek. An object is held to the version in <paramref name="status"/>.</summary>
    Stream Open(string path, FileStatus status);

    /// <summary>The paths of all files directly in a folder; none if there is no such folder.</summary>
    IEnumerable<string> FilesIn(string folder);

    /// <summary>
    /// The paths of the files at any depth below a folder, in the order of their names, once any commit there is over. Names that start
    /// with <c>_</c> or <c>.</c> are left out: they are manifests, checksums and unfinished files.
    /// </summary>
    IEnumerable<string> FilesBelow(string folder);
}
