using System.CommandLine;
using System.Net;
using HistoSort.Actors.Worker;
using HistoSort.Clustering;
using HistoSort.Host.Flags;
using HistoSort.Host.Monitoring;

namespace HistoSort.Host.Commands;

/// <summary>What <c>histosort node</c> and <c>histosort-seed</c> share: their addresses, and running until a signal comes.</summary>
internal sealed class MemberCommand
{
    private readonly Option _host;
    private readonly Option _port;
    private readonly Option _bindHost;
    private readonly Option _bindPort;
    private readonly Option _httpPort;
    private readonly Option _httpHost;
    private readonly Option _logFormat;
    private readonly NetworkFlags _network;

    public MemberCommand(Command command, Option seeds, string defaultPort)
    {
        _host = command.AddValue("--host", null, "HOST", "The name or address that others use (default 127.0.0.1)");
        _port = command.AddValue("--port", null, "P", $"The port that others use (default: {defaultPort})");
        _bindHost = command.AddValue("--bind-host", null, "HOST", "The address to listen on, if it is not --host");
        _bindPort = command.AddValue("--bind-port", null, "P", "The port to listen on, if it is not --port");
        _httpPort = command.AddValue("--http-port", null, "P", "Serve /health, /ready and Prometheus' /metrics on this port");
        _httpHost = command.AddValue("--http-host", null, "HOST", "The address that --http-port listens on (default 127.0.0.1)");
        _logFormat = command.AddValue("--log-format", null, "text|json", "Log lines of text, or JSON objects (default text)");
        _network = new NetworkFlags(command, seeds);
    }

    public static int? Port(ParseResult parsed, Option option) => parsed.Integer(option, least: 0, most: ushort.MaxValue);

    /// <summary>Prints one line to standard output when it is up, and what happens in the cluster to standard error.</summary>
    public async Task<int> RunAsync(ParseResult parsed, int? directPort, Func<NodeSettings>? worker, CancellationToken stop)
    {
        var asJson = parsed.Text(_logFormat) is { } format && FlagValues.Word(_logFormat, format, "text", "json") == 1;
        using var log = new MemberLog(worker is null ? "seed" : "node", asJson, Console.Out, Console.Error);
        try
        {
            await ServeAsync(parsed, directPort, worker?.Invoke(), log, stop);
        }
        catch (OperationCanceledException) when (stop.IsCancellationRequested)
        {
            // The signal is the only way to end, and disposing has left the cluster.
        }
        catch (SortException failure) when (asJson)
        {
            log.Fatal(failure.Message);
            return ExitCode.Trouble;
        }

        return ExitCode.Success;
    }

    private async Task ServeAsync(ParseResult parsed, int? directPort, NodeSettings? worker, MemberLog log, CancellationToken stop)
    {
        var binding = new Binding
        {
            Host = parsed.Text(_host),
            Port = Port(parsed, _port),
            BindHost = parsed.Text(_bindHost),
            BindPort = Port(parsed, _bindPort),
            DirectPort = directPort,
        };
        var options = _network.Read(parsed);
        var monitor = new MemberMonitor(log, isNode: worker is not null, stop);
        using var http = await HttpAddressAsync(parsed, stop) is { } address ? new HttpServer(address, monitor.AnswerAsync) : null;
        await using var member = await ClusterMember.StartAsync(
            options, binding, worker is null ? null : worker with { Log = monitor.OnJob }, log.Cluster, stop);
        monitor.Watch(member);
        if (http is not null)
        {
            log.Write("info", "http", $"serves /health, /ready and /metrics at http://{http.Address}");
        }

        await member.Up.WaitAsync(stop);
        log.Up();
        await member.Stopped.WaitAsync(stop);
    }

    private async Task<IPEndPoint?> HttpAddressAsync(ParseResult parsed, CancellationToken stop)
    {
        if (Port(parsed, _httpPort) is not { } port)
        {
            return parsed.Has(_httpHost) ? throw new SortException("--http-host needs --http-port P") : null;
        }

        var host = HostPort.Canonical(parsed.Text(_httpHost) ?? "127.0.0.1");
        return await HostPort.ResolveAsync(host, stop) is { } ip
            ? new IPEndPoint(ip, port)
            : throw new SortException($"cannot listen on '{host}': the host is unknown; give --http-host an address of this machine");
    }
}
