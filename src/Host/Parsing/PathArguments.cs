using System.CommandLine.Parsing;
using System.Text.Unicode;
using HistoSort.Platform;

namespace HistoSort.Host.Parsing;

/// <summary>
/// Refuses paths that are not UTF-8. The runtime hands them over with U+FFFD in place of each bad byte, which names another file.
/// </summary>
internal static class PathArguments
{
    public static void ThrowIfNotUtf8(CommandResult command, string[] args)
    {
        foreach (var child in command.Children)
        {
            if (child is ArgumentResult or OptionResult { Option.HelpName: "FILE" or "DIR" or "INPUT" })
            {
                foreach (var token in child.Tokens)
                {
                    ThrowIfNotUtf8(token.Value, args);
                }
            }
        }
    }

    private static void ThrowIfNotUtf8(string path, string[] args)
    {
        if (path.Contains(RealPath.BadByte, StringComparison.Ordinal) && OperatingSystem.IsLinux() && HasBadBytes(path, args))
        {
            throw new SortException($"{path}: the name is not UTF-8; rename it, or redirect standard input or output in its place");
        }

        if (path is not ("-" or "") && !Path.IsPathRooted(path))
        {
            IoError.Ignore(() => RealPath.CurrentFolder());
        }
    }

    /// <summary>A name may really hold U+FFFD, so the bytes that the process was given decide. A launcher's own come first.</summary>
    private static bool HasBadBytes(string path, string[] args)
    {
        var raw = File.ReadAllBytes("/proc/self/cmdline").AsSpan(..^1);
        for (var i = args.Length - 1; i >= 0 && raw.LastIndexOf((byte)0) is >= 0 and var end; i--)
        {
            if (args[i].EndsWith(path, StringComparison.Ordinal) && !Utf8.IsValid(raw[(end + 1)..]))
            {
                return true;
            }

            raw = raw[..end];
        }

        return false;
    }
}
