namespace HistoSort.Host.Parsing;

/// <summary>
/// The long flags that may be abbreviated, in groups from the oldest to the newest. The oldest group with a match decides what an
/// abbreviation means, and a flag that is in no group must be written in full. So no new flag can change an abbreviation.
/// To let new flags be abbreviated, append a group. Never edit one that has been released.
/// </summary>
internal static class Abbreviations
{
    private const string GnuSort =
        "batch-size buffer-size check compress-program debug dictionary-order field-separator files0-from general-numeric-sort help "
        + "human-numeric-sort ignore-case ignore-leading-blanks ignore-nonprinting key merge month-sort numeric-sort output parallel "
        + "random-sort random-source reverse sort stable temporary-directory unique version version-sort zero-terminated";

    // The flags that several commands shared in 0.2.
    private const string Standard = "help version";
    private const string Order =
        "by date-format decimal delimiter dictionary-order encoding field-separator format general-numeric-sort header human-numeric-sort "
        + "ignore-case ignore-leading-blanks ignore-nonprinting key key-bytes month-sort no-header numeric-sort record-size reverse sort "
        + "stable unique version-sort zero-terminated";
    private const string Resources = "buffer-size parallel temporary-directory";
    private const string Search = "epsilon levels samples-per-part strategy";
    private const string Network = "config insecure tls-ca tls-cert tls-key";
    private const string Job = $"{Order} {Resources} {Search} {Network} cluster files0-from min-nodes shared-files split-size";

    // And those that they share since 0.3.
    private const string OrderAdded = "curve header-prefix locale quote random-sort random-source union-by-name";
    private const string MemberAdded = "http-host http-port log-format";
    private const string SortAdded = "bloom-filter checkpoint compress-temp compression count limit part-size row-group-size sync";

    /// <summary>Whether GNU sort has this flag.</summary>
    public static bool IsGnu(string name) => name is "-c" or "-C" || GnuSort.Split(' ').Contains(name[2..]);

    /// <summary>The flags that <paramref name="prefix"/> may stand for. More than one means that it is ambiguous.</summary>
    public static string[] Expand(string command, string prefix)
    {
        foreach (var group in Groups(command))
        {
            var matches = Array.FindAll(group.Split(' '), name => name.AsSpan().StartsWith(prefix.AsSpan("--".Length)));
            if (matches.Length > 0)
            {
                return Array.ConvertAll(matches, name => "--" + name);
            }
        }

        return [];
    }

    private static string[] Groups(string command) => command switch
    {
        "sort" => [GnuSort, $"{Job} balance keep-keys overwrite parts report", $"{OrderAdded} {SortAdded}"],
        "verify" => [$"{Standard} {Order} against buffer-size", $"{OrderAdded} count limit"],
        "quantiles" => [$"{Standard} {Job} at json", $"{OrderAdded} compress-temp"],
        "generate" => [$"{Standard} distribution format length output processors record-size records seed shape"],
        "simulate" => [$"{Standard} {Search} actors json keys-per-part layout parts seed trials"],
        "node" =>
            [$"{Standard} {Resources} {Network} bind-host bind-port data-root direct-port host port seed", $"{MemberAdded} compress-temp"],
        "status" => [$"{Standard} {Network} cluster json min-nodes"],
        "cancel" => [$"{Standard} {Network} cluster"],
        _ => [Standard],
    };
}
