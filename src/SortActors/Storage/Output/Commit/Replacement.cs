using HistoSort.Platform;
using HistoSort.Storage.Output.FileSystem;

namespace HistoSort.Storage.Output;

/// <summary>What differs between renaming a new file over an old one and writing the old one in place.</summary>
internal static class Replacement
{
    /// <summary>Gives the new file the old one's metadata, and returns a warning if anything cannot be kept.</summary>
    public static string? Inherit(IFile file, string oldPath, FileStatus old, string name)
    {
        var lost = file.CopyMetadata(oldPath, old);
        var fault = (lost.Count, old.Links) switch
        {
            (0, <= 1) => null,
            (0, _) => "its other hard links keep the old bytes",
            (_, <= 1) => $"could not keep its {string.Join(", ", lost)}",
            _ => $"could not keep its {string.Join(", ", lost)}; its other hard links keep the old bytes",
        };
        return fault is null ? null : $"{name} was replaced by a new file, and {fault}; to write in place, sort to another name and use cp";
    }

    /// <summary>Throws now what the rename would throw after the sort, as far as that can be foreseen.</summary>
    public static void ThrowIfForbidden(FileStatus old, FileStatus folder)
    {
        const int Busy = 16;
        if (old.IsMountPoint)
        {
            throw new IOException(null, Busy);
        }

        // In a folder such as /tmp, only its owner and the file's may rename over a file.
        if (folder.IsSticky && Libc.EffectiveUser() is not 0 and var user && user != old.Owner?.User && user != folder.Owner?.User)
        {
            throw new UnauthorizedAccessException();
        }
    }
}
