using System.CommandLine;
using HistoSort.Actors.Worker;
using HistoSort.Host.Flags;
using HistoSort.Host.Parsing;
using HistoSort.Sorting.Memory;

namespace HistoSort.Host.Commands;

/// <summary><c>histosort node</c>.</summary>
internal static class NodeCommand
{
    public static Command Create()
    {
        var command = new Command("node", "Work for a cluster until SIGTERM or Ctrl-C");
        var seeds = command.AddList("--seed", null, "HOST:PORT", "Join the cluster of this seed; several may be given");
        var root = command.AddList("--data-root", null, "DIR", "A folder or s3:// prefix whose files jobs may name; may be repeated");
        var resources = new ResourceFlags(command);
        var member = new MemberCommand(command, seeds, "a free one");
        var direct = command.AddValue("--direct-port", null, "P", "The second port, which carries records (default: a free one)");
        command.SetAction((parsed, stop) =>
        {
            if (Array.Find<Option>([seeds, root], option => !parsed.Has(option)) is { } missing)
            {
                throw CommandParser.Usage($"a node needs {missing.Name} {missing.HelpName}", command);
            }

            return member.RunAsync(
                parsed, MemberCommand.Port(parsed, direct), () => Worker() with { CompressTemp = resources.CompressTemp(parsed) }, stop);

            NodeSettings Worker() => NodeSettings.ForFiles(
                parsed.All(root),
                Math.Min(resources.Parallelism(parsed) ?? Environment.ProcessorCount, NodeSettings.MaxProcessors),
                new MemoryBudget(resources.MemoryLimit(parsed) ?? MemoryBudget.DefaultLimit),
                resources.TempDirectories(parsed));
        });
        return command;
    }
}
