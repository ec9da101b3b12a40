using System.Buffers;
using System.Runtime.Versioning;
using System.Text;
using Microsoft.Win32.SafeHandles;

namespace HistoSort.Platform;

/// <summary>Gives a new file what a write in place would have kept of the old one: owner, mode, ACL and extended attributes.</summary>
[UnsupportedOSPlatform("windows")]
internal static class FileMetadata
{
    // Linux's limit for a list of names, and for one value.
    private const int MostBytes = 64 << 10;

    private static ReadOnlySpan<byte> Acl => "system.posix_acl_access\0"u8;

    /// <summary>Copies as much as the user may set, and returns the rest in words, such as "owner".</summary>
    public static List<string> Copy(string oldPath, FileStatus old, SafeFileHandle file)
    {
        List<string> lost = [];
        var mode = File.GetUnixFileMode(oldPath);

        // Only root may give a file away, but any user may keep a group that they are in.
        if (old.Owner is var (user, group) && Libc.ChangeOwner(file, user, group) != 0)
        {
            _ = Libc.ChangeOwner(file, uint.MaxValue, group);
            if (FileStatus.Of(file).Owner is var (newUser, newGroup) && (newUser, newGroup) != (user, group))
            {
                lost.Add(newGroup == group ? "owner" : newUser == user ? "group" : "owner and group");

                // These would lend the rights of someone else than before.
                mode &= ~(UnixFileMode.SetUser | UnixFileMode.SetGroup);
            }
        }

        if (OperatingSystem.IsLinux())
        {
            CopyAttributes(oldPath, file, lost);
        }

        if (mode != File.GetUnixFileMode(file))
        {
            File.SetUnixFileMode(file, mode);
        }

        return lost;
    }

    private static void CopyAttributes(string oldPath, SafeFileHandle file, List<string> lost)
    {
        var buffer = ArrayPool<byte>.Shared.Rent(3 * MostBytes);
        var names = buffer.AsSpan(0, (int)Math.Max(0, Libc.ListAttributes(oldPath, buffer, MostBytes)));

        // The new file may have got an ACL from its folder's default, which the old one does not have.
        _ = Libc.RemoveAttribute(file, Acl);
        while (names.IndexOf((byte)0) is >= 0 and var end)
        {
            var name = names[..(end + 1)];
            names = names[name.Length..];
            if (!DescribesContent(name) && !CopyAttribute(oldPath, file, name, buffer.AsSpan(MostBytes)))
            {
                lost.Add(name.SequenceEqual(Acl) ? "ACL" : $"attribute {Encoding.UTF8.GetString(name[..^1])}");
            }
        }

        ArrayPool<byte>.Shared.Return(buffer);
    }

    private static bool CopyAttribute(string oldPath, SafeFileHandle file, ReadOnlySpan<byte> name, Span<byte> buffer)
    {
        var size = (int)Libc.GetAttribute(oldPath, name, buffer, MostBytes);
        if (size < 0)
        {
            return false;
        }

        // A security label that the user may not set is usually the one that the new file has anyway.
        var present = buffer[MostBytes..];
        return Libc.SetAttribute(file, name, buffer, size, 0) == 0
            || (Libc.GetAttribute(file, name, present, MostBytes) == size && present[..size].SequenceEqual(buffer[..size]));
    }

    /// <summary>The kernel drops or recomputes these when a file is written.</summary>
    private static bool DescribesContent(ReadOnlySpan<byte> name) =>
        name.SequenceEqual("security.capability\0"u8) || name.SequenceEqual("security.ima\0"u8) || name.SequenceEqual("security.evm\0"u8);
}
