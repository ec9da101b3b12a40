using System.IO.Hashing;
using HistoSort.Platform;

namespace HistoSort.Records.Locales;

/// <summary>What an installed locale says about order. The C locale has no such object: null stands for it.</summary>
internal sealed class Locale
{
    private static readonly string[] s_categories = ["LC_CTYPE", "LC_NUMERIC", "LC_TIME", "LC_COLLATE"];
    private static readonly Dictionary<string, Locale> s_opened = [];

    private readonly ulong _fingerprint;

    private Locale(string name, NativeLocale native)
    {
        (Name, Native) = (name, native);
        var tables = new CollationTables(native);
        Collation = tables.Levels == 0
            ? null
            : Collation.Create(native, tables)
                ?? throw new SortException(
                    $"this C library collates the locale '{name}' in a way that histosort does not know; sort by bytes");
        CollatesAsC = native.Text(NativeLocale.CollationName) is [(byte)'C'];
        IsUtf8 = native.Text(NativeLocale.Charset).AsSpan().SequenceEqual("UTF-8"u8);
        DecimalPoint = native.Text(NativeLocale.DecimalPoint);
        ThousandsSeparator = native.Text(NativeLocale.ThousandsSeparator);
        for (var month = 0; month < Months.Length; month++)
        {
            Months[month] = native.Text(NativeLocale.FirstMonth + month);
        }

        _fingerprint = Fingerprint(tables);
    }

    /// <summary>Such as <c>sv_SE.UTF-8</c>, or <c>LC_CTYPE=...;LC_NUMERIC=...</c> where the categories differ.</summary>
    public string Name { get; }

    public NativeLocale Native { get; }

    /// <summary>Null where text compares as bytes, as in <c>C.UTF-8</c>.</summary>
    public Collation? Collation { get; }

    /// <summary>Its collation is that of the locale named C.</summary>
    public bool CollatesAsC { get; }

    public bool IsUtf8 { get; }

    public byte[] DecimalPoint { get; }

    /// <summary>It may be empty.</summary>
    public byte[] ThousandsSeparator { get; }

    /// <summary>The abbreviated names, from January.</summary>
    public byte[][] Months { get; } = new byte[12][];

    /// <summary>The locale of this name. An empty name stands for the environment's.</summary>
    /// <exception cref="SortException">It is not installed.</exception>
    public static Locale? Open(string? name)
    {
        name = name is "" ? NameInEnvironment() : name;
        if (name is null or "C" or "POSIX")
        {
            return null;
        }

        if (!NativeLocale.IsSupported)
        {
            throw new SortException($"the locale '{name}' needs Linux with the GNU C library; sort by bytes here, with the locale C");
        }

        lock (s_opened)
        {
            // The C library would take a name with a slash for a path, and a job's name comes from another machine.
            return s_opened.TryGetValue(name, out var known) ? known
                : !name.AsSpan().ContainsAny('/', '\0') && NativeLocale.Open(name) is { } native ? s_opened[name] = new Locale(name, native)
                : throw new SortException(
                    $"the locale '{name}' is not installed; 'locale -a' lists those that are, and localedef adds one");
        }
    }

    /// <summary>The locale that a C program gets from the environment: C, unless all that the environment names is installed.</summary>
    public static string NameForCPrograms() =>
        NameInEnvironment() is not "C" and var name && (!NativeLocale.IsSupported || NativeLocale.HasEnvironment()) ? name : "C";

    /// <summary>Reads what <see cref="Write"/> wrote, perhaps on another machine.</summary>
    /// <exception cref="SortException">The locale is missing here, or it orders in another way.</exception>
    public static Locale? Read(BinaryReader reader)
    {
        var locale = Open(reader.ReadOptional());
        return locale is null || locale._fingerprint == reader.ReadUInt64()
            ? locale
            : throw new SortException(
                $"the locale '{locale.Name}' has another collation here than where the sort began; "
                + "install the same release of the C library and its locales on both machines");
    }

    public static void Write(BinaryWriter writer, Locale? locale)
    {
        writer.WriteOptional(locale?.Name);
        if (locale is not null)
        {
            writer.Write(locale._fingerprint);
        }
    }

    private static string NameInEnvironment()
    {
        var names = Array.ConvertAll(s_categories, category => Variable("LC_ALL") ?? Variable(category) ?? Variable("LANG") ?? "C");
        return Array.TrueForAll(names, name => name == names[0])
            ? names[0]
            : string.Join(';', s_categories.Zip(names, (category, name) => $"{category}={name}"));

        static string? Variable(string name) => Environment.GetEnvironmentVariable(name) is { Length: > 0 } value ? value : null;
    }

    // Covers all that can change an order, so that two machines which agree on it make the same keys.
    private ulong Fingerprint(CollationTables tables)
    {
        var hash = new XxHash3();
        if (Collation is not null)
        {
            hash.Append(tables.Bytes);
            hash.Append([(byte)tables.Levels, (byte)(Collation.SkipsInBackwardRuns ? 1 : 0)]);
        }

        foreach (var text in (byte[][])[DecimalPoint, ThousandsSeparator, .. Months])
        {
            hash.Append([.. text, 0]);
        }

        for (var i = 0; i <= byte.MaxValue; i++)
        {
            var value = (byte)i;
            hash.Append([Native.ToUpper(value), (byte)((Native.IsLetterOrDigit(value) ? 1 : 0) | (Native.IsPrintable(value) ? 2 : 0))]);
        }

        return hash.GetCurrentHashAsUInt64();
    }
}
