namespace HistoSort.Tests.Released;

/// <summary>What release 0.2 wrote and accepted. Its own binaries made these files; add to them, and never write them again.</summary>
internal static class Release
{
    public static string PathOf(params string[] names) => Path.Join([AppContext.BaseDirectory, "Stored", "release-0.2", .. names]);

    /// <summary>The words of each line of a table, without its comments.</summary>
    public static IEnumerable<string[]> Rows(string table) =>
        File.ReadLines(PathOf(table)).Where(line => !line.StartsWith('#')).Select(line => line.Split(' '));
}
