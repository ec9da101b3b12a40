using Akka.Configuration;
using HistoSort.Platform;
using HistoSort.Shuffle;

namespace HistoSort.Clustering;

/// <summary>The files in hocon/ under the user's own, with the options that bear on security applied.</summary>
internal sealed class ClusterConfig
{
    public const string Tcp = "akka.remote.dot-netty.tcp";

    private const string Section = "histosort.cluster";

    private readonly string? _file;

    /// <param name="options">Names the user's file.</param>
    /// <param name="layers">The built-in files above common.conf, the strongest first.</param>
    public ClusterConfig(ClusterOptions options, params string[] layers)
    {
        _file = options.ConfigFile;
        Contacts = [.. options.Contacts.Select(HostPort.Parse).Distinct()];

        // One text parses far quicker than Akka merges several.
        Hocon = ConfigurationFactory.ParseString(
            string.Join('\n', layers.Append("common").Reverse().Select(name => Resources.Text($"hocon/{name}.conf"))));
        if (_file is not null)
        {
            Hocon = Checked("its text", () => ConfigurationFactory.ParseString(File.ReadAllText(_file)).WithFallback(Hocon));
        }

        var files = new[]
        {
            options.Tls?.Certificate ?? Text("tls.certificate"),
            options.Tls?.Key ?? Text("tls.key"),
            options.Tls?.Authority ?? Text("tls.authority"),
        };
        Tls = files switch
        {
            ["", "", ""] when options.Tls is null && !Checked("enable-ssl", () => Hocon.GetBoolean($"{Tcp}.enable-ssl")) => null,
            [not "" and var certificate, not "" and var key, not "" and var authority] =>
                MutualTls.Load(new TlsFiles(certificate, key, authority)),
            _ => throw new SortException(
                $"TLS needs a certificate, a key and an authority; give --tls-cert, --tls-key and --tls-ca, or all three in {Section}.tls"),
        };
        AllowsNetwork = Tls is not null || options.Insecure || Switch("insecure");
    }

    public Config Hocon { get; }

    public IReadOnlyList<HostPort> Contacts { get; }

    public MutualTls? Tls { get; }

    /// <summary>Addresses other than loopback may be used.</summary>
    public bool AllowsNetwork { get; }

    public static SortException NotLoopback(string host) =>
        new($"{host} is not a loopback address; "
            + "give --tls-cert, --tls-key and --tls-ca for mutual TLS, or --insecure on a network that you trust");

    public bool Switch(string key) => Checked($"{Section}.{key}", () => Hocon.GetBoolean($"{Section}.{key}"));

    public TimeSpan Time(string key) => Checked($"{Section}.{key}", () =>
        Hocon.GetTimeSpan($"{Section}.{key}", allowInfinite: false) is { TotalMilliseconds: >= 1 and <= int.MaxValue } time
            ? time
            : throw new FormatException("Give a time from 1ms to 24d"));

    public int DirectPort(string key) => Port($"{Section}.direct.{key}");

    public int Port(string path) =>
        Checked(
            path, () => Hocon.GetInt(path) is >= 0 and <= ushort.MaxValue and var port ? port : throw new FormatException("Give a port"));

    /// <summary>Turns whatever the user's file makes go wrong into one line.</summary>
    public T Checked<T>(string what, Func<T> read)
    {
        try
        {
            return read();
        }
        catch (Exception error) when (_file is not null && error is not SortException)
        {
            throw new SortException(
                $"cannot use the configuration '{_file}', because of {what}: {error.GetBaseException().Message}", error);
        }
    }

    private string Text(string key) => Checked($"{Section}.{key}", () => Hocon.GetString($"{Section}.{key}") ?? "");
}
