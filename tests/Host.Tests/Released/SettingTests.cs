using System.CommandLine;
using Akka.Configuration;
using Akka.Configuration.Hocon;
using HistoSort.Clustering;
using HistoSort.Host;
using HistoSort.Host.Parsing;

namespace HistoSort.Tests.Released;

/// <summary>Every key in a release's configuration files is still read.</summary>
public sealed class SettingTests : IDisposable
{
    private readonly TempFolder _temp = new();

    public static TheoryData<string> ClusterKeys(string file) => [.. Keys(file).Where(IsOurs)];

    [Theory]
    [MemberData(nameof(ClusterKeys), "client")]
    public Task A_client_reads_the_key(string key) => AssertRefusedAsync(key, "sort", _temp.Write("in", "a\n"), "--cluster");

    [Theory]
    [MemberData(nameof(ClusterKeys), "common")]
    [MemberData(nameof(ClusterKeys), "member")]
    public Task A_node_reads_the_key(string key) => AssertRefusedAsync(key, "node", "--data-root", _temp.Path, "--seed");

    [Theory]
    [InlineData("client")]
    [InlineData("node", "member")]
    [InlineData("seed", "member")]
    public void The_users_file_overrides_each_akka_key(params string[] layers)
    {
        string[] keys = [.. layers.Append("common").Append("local").SelectMany(Keys).Where(key => !IsOurs(key))];
        var file = _temp.Write("user.conf", string.Concat(keys.Select(key => $"{key} = 4711\n")));

        var config = new ClusterConfig(new ClusterOptions { Contacts = [], ConfigFile = file }, layers).Hocon;

        Assert.All(keys, key => Assert.Equal("4711", config.GetString(key)));
    }

    [Fact]
    public void The_extension_keeps_its_keys_and_their_defaults()
    {
        var released = Read("reference");

        Assert.All(Keys("reference"), key => Assert.Equal($"{released.GetValue(key)}", $"{SorterSettings.Reference.GetValue(key)}"));
    }

    [Fact]
    public void The_extension_reads_each_key()
    {
        var settings = SorterSettings.Read("""
            histosort {
              role = sorter, parallelism = 5, memory-limit = 3MiB, temp-directories = [a, b], node-timeout = 7s, direct-port = 4711
              direct-tls { certificate = c, key = k, authority = ca }
            }
            """);

        Assert.Equal(
            ("sorter", 5, 3L << 20, TimeSpan.FromSeconds(7), 4711, new TlsFiles("c", "k", "ca")),
            (settings.Role, settings.Parallelism, settings.MemoryLimit, settings.NodeTimeout, settings.DirectPort, settings.DirectTls));
        Assert.Equal(["a", "b"], settings.TempDirectories);
    }

    public void Dispose() => _temp.Dispose();

    private static bool IsOurs(string key) => key.StartsWith("histosort.", StringComparison.Ordinal);

    private static Config Read(string file) => ConfigurationFactory.ParseString(File.ReadAllText(Release.PathOf("hocon", $"{file}.conf")));

    private static IEnumerable<string> Keys(string file) => Keys(Read(file).Root, "");

    private static IEnumerable<string> Keys(HoconValue value, string path) => value.IsObject()
        ? value.GetObject().Items.SelectMany(item => Keys(item.Value, $"{path}.{item.Key}"))
        : [path[1..]];

    // A wrong value can only be refused by a process that reads the key.
    private async Task AssertRefusedAsync(string key, params string[] command)
    {
        using var patience = new CancellationTokenSource(Waiting.Patience);
        string[] args = [.. command, $"127.0.0.1:{Ports.Free()}", "--config", _temp.Write("user.conf", $"{key} = nonsense")];
        var settings = new InvocationConfiguration { EnableDefaultExceptionHandler = false, ProcessTerminationTimeout = null };

        var refusal = await Assert.ThrowsAsync<SortException>(
            () => CommandParser.Parse(Program.Commands, args).InvokeAsync(settings, patience.Token));

        Assert.Contains(key.Contains(".tls.") ? "histosort.cluster.tls" : key, refusal.Message);
    }
}
