using System.CommandLine;
using HistoSort.Actors.Worker;
using HistoSort.Clustering;
using HistoSort.Host.Flags;

namespace HistoSort.Host.Commands;

/// <summary>What <c>histosort node</c> and <c>histosort-seed</c> share: their addresses, and running until a signal comes.</summary>
internal sealed class MemberCommand
{
    private readonly Option _host;
    private readonly Option _port;
    private readonly Option _bindHost;
    private readonly Option _bindPort;
    private readonly NetworkFlags _network;

    public MemberCommand(Command command, Option seeds, string defaultPort)
    {
        _host = command.AddValue("--host", null, "HOST", "The name or address that others use (default 127.0.0.1)");
        _port = command.AddValue("--port", null, "P", $"The port that others use (default: {defaultPort})");
        _bindHost = command.AddValue("--bind-host", null, "HOST", "The address to listen on, if it is not --host");
        _bindPort = command.AddValue("--bind-port", null, "P", "The port to listen on, if it is not --port");
        _network = new NetworkFlags(command, seeds);
    }

    public static int? Port(ParseResult parsed, Option option) => parsed.Integer(option, least: 0, most: ushort.MaxValue);

    /// <summary>Prints one line to standard output when it is up, and what happens in the cluster to standard error.</summary>
    public async Task<int> RunAsync(ParseResult parsed, int? directPort, NodeSettings? worker, CancellationToken stop)
    {
        var role = worker is null ? "seed" : "node";
        var binding = new Binding
        {
            Host = parsed.Text(_host),
            Port = Port(parsed, _port),
            BindHost = parsed.Text(_bindHost),
            BindPort = Port(parsed, _bindPort),
            DirectPort = directPort,
        };
        try
        {
            await using var member = await ClusterMember.StartAsync(
                _network.Read(parsed), binding, worker, line => Print(Console.Error, $"{DateTime.UtcNow:s}Z {role}: {line}"), stop);
            await member.Up.WaitAsync(stop);
            Print(Console.Out, $"{role} is up at {member.Address}");
            await member.Stopped.WaitAsync(stop);
        }
        catch (OperationCanceledException) when (stop.IsCancellationRequested)
        {
            // The signal is the only way to end, and disposing has left the cluster.
        }

        return ExitCode.Success;
    }

    private static void Print(TextWriter writer, string line)
    {
        try
        {
            writer.WriteLine(line);
        }
        catch (IOException)
        {
            // A full log disk must not stop the cluster.
        }
    }
}
