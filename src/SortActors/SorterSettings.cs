using System.Globalization;
using Akka.Configuration;
using HistoSort.Actors.Worker;
using HistoSort.Platform;
using HistoSort.Sorting.Memory;

namespace HistoSort;

/// <summary>The settings of a <see cref="Sorter"/>: the <c>histosort</c> section of its system's configuration.</summary>
public sealed record SorterSettings
{
    private const string Section = "histosort";
    private const long LeastMemory = 1 << 20;

    /// <summary>The commented defaults, <c>reference.conf</c>.</summary>
    public static Config Reference => field ??= ConfigurationFactory.ParseString(Resources.Text("reference.conf"));

    /// <summary><c>role</c>: the members of the cluster that hold shards and own parts. Null means every member.</summary>
    public string? Role { get; init; }

    /// <summary><c>parallelism</c>: the processors of one job on this node; by default one for each core.</summary>
    public int Parallelism { get; init; } = Math.Min(Environment.ProcessorCount, NodeSettings.MaxProcessors);

    /// <summary>
    /// <c>memory-limit</c>: the bytes of encoded records that all jobs together keep in memory; by default half of what there is.
    /// </summary>
    public long MemoryLimit { get; init; } = MemoryBudget.DefaultLimit;

    /// <summary><c>temp-directories</c>: where records spill, used in turn; by default the system's temporary folder.</summary>
    public IReadOnlyList<string> TempDirectories { get; init; } = [];

    /// <summary><c>compress-temp</c>: what spills on this node is compressed, which trades CPU time for disk.</summary>
    public bool CompressTemp { get; init; }

    /// <summary><c>node-timeout</c>: a node that is silent this long is given up.</summary>
    public TimeSpan NodeTimeout { get; init; } = TimeSpan.FromSeconds(10);

    /// <summary><c>direct-port</c>: a second port for records, or 0 for a free one. With null they go as Akka messages.</summary>
    public int? DirectPort { get; init; }

    /// <summary><c>direct-tls</c>: mutual TLS for the direct port. Any address but loopback needs it.</summary>
    public TlsFiles? DirectTls { get; init; }

    /// <exception cref="ConfigurationException">A key is unknown, or its value is not of its kind.</exception>
    internal static SorterSettings Read(Config system)
    {
        var config = system.WithFallback(Reference).GetConfig(Section);
        RefuseUnknown(Section);
        Require(
            config.GetValue("direct-tls").IsObject(),
            "direct-tls",
            "a section with certificate, key and authority",
            config.GetValue("direct-tls"));
        RefuseUnknown($"{Section}.direct-tls");
        var tls = new TlsFiles(
            config.GetString("direct-tls.certificate"), config.GetString("direct-tls.key"), config.GetString("direct-tls.authority"));
        var auto = new SorterSettings();
        return new SorterSettings
        {
            Role = Value("role", "a name", key => config.GetString(key) is { Length: > 0 } role ? role : null),
            Parallelism = Value("parallelism", "a number or auto", key => IsAuto(key) ? auto.Parallelism : config.GetInt(key)),
            MemoryLimit = Value(
                "memory-limit", "a size such as 4GiB, or auto", key => IsAuto(key) ? auto.MemoryLimit : config.GetByteSize(key)!.Value),
            TempDirectories = Value(
                "temp-directories",
                "a list of folders",
                key => config.GetValue(key).IsString() ? [config.GetString(key)] : config.GetStringList(key).ToArray()),
            CompressTemp = Value("compress-temp", "on or off", key => config.GetBoolean(key)),
            NodeTimeout = Value("node-timeout", "a time such as 10s", key => config.GetTimeSpan(key)),
            DirectPort = Value("direct-port", "a port or off", key => config.GetString(key) == "off" ? (int?)null : config.GetInt(key)),
            DirectTls = string.IsNullOrEmpty(tls.Certificate + tls.Key + tls.Authority) ? null : tls,
        };

        void RefuseUnknown(string section)
        {
            var known = Reference.GetConfig(section).AsEnumerable().Select(entry => entry.Key).ToArray();
            if (system.WithFallback(Reference).GetConfig(section).AsEnumerable()
                .Select(entry => entry.Key).Except(known).FirstOrDefault() is { } unknown)
            {
                throw new ConfigurationException($"{section}.{unknown} is not a setting; there are {string.Join(", ", known)}");
            }
        }

        bool IsAuto(string key) => config.GetString(key) == "auto";

        TValue Value<TValue>(string key, string kind, Func<string, TValue> read)
        {
            try
            {
                return read(key);
            }
            catch (Exception error) when (
                error is FormatException or OverflowException or ArgumentException or InvalidOperationException or NotSupportedException)
            {
                throw new ConfigurationException($"{Section}.{key} must be {kind}, not {config.GetValue(key)}", error);
            }
        }
    }

    /// <exception cref="ConfigurationException">A value is out of range.</exception>
    internal SorterSettings Checked()
    {
        Require(
            Parallelism is >= 1 and <= NodeSettings.MaxProcessors, "parallelism", $"from 1 to {NodeSettings.MaxProcessors}", Parallelism);
        Require(MemoryLimit >= LeastMemory, "memory-limit", "at least 1MiB", MemoryLimit);
        Require(
            NodeTimeout >= TimeSpan.FromSeconds(1) && NodeTimeout <= TimeSpan.FromDays(1), "node-timeout", "from 1s to 1d", NodeTimeout);
        Require(DirectPort is null or (>= 0 and <= ushort.MaxValue), "direct-port", "from 0 to 65535, or off", DirectPort);
        Require(Role is not "", "role", "a name or null", "an empty text");
        Require(
            DirectTls is null or { Certificate.Length: > 0, Key.Length: > 0, Authority.Length: > 0 },
            "direct-tls",
            "certificate, key and authority together",
            "some of them");
        foreach (var directory in TempDirectories)
        {
            Require(Directory.Exists(directory), "temp-directories", "folders that exist", directory);
        }

        return this;
    }

    private static void Require(bool holds, string key, string allowed, object? value)
    {
        if (!holds)
        {
            throw new ConfigurationException(
                string.Create(CultureInfo.InvariantCulture, $"{Section}.{key} must be {allowed}, not {value}"));
        }
    }
}
