using System.CommandLine;
using HistoSort.Actors.Protocol;
using HistoSort.Actors.Worker;
using HistoSort.Clustering;
using HistoSort.Host.Flags;
using HistoSort.Host.Monitoring;
using HistoSort.Host.Parsing;
using HistoSort.Pipeline;
using HistoSort.Platform;

namespace HistoSort.Host.Commands;

/// <summary><c>histosort status</c>.</summary>
internal static class StatusCommand
{
    public static Command Create()
    {
        var command = new Command("status", "Show a cluster's members, their state and the running jobs");
        var cluster = command.AddList("--cluster", null, "HOST:PORT", "A seed or node of the cluster; several may be given");
        var minNodes = command.AddValue("--min-nodes", null, "N", "Wait until the cluster has N nodes");
        var json = command.AddSwitch("--json", null, "Write JSON");
        var network = new NetworkFlags(command, cluster);
        command.SetAction(async (parsed, stop) =>
        {
            var options = parsed.Has(cluster)
                ? network.Read(parsed)
                : throw CommandParser.Usage("status needs --cluster HOST:PORT", command);
            var snapshot = await ClusterClient.SnapshotAsync(options, parsed.Integer(minNodes, least: 0) ?? 0, stop);
            Member[] members = [.. snapshot.View!.Members.OrderBy(member => member.IsWorker)
                .Select(member => new Member(member, snapshot.Nodes.FirstOrDefault(found => found.Address == member.Address)?.Listed))];
            Job[] jobs = [.. snapshot.Nodes.SelectMany(found => found.Listed.Jobs, (found, job) => (found.Address, Job: job)).GroupBy(
                share => share.Job.Job)
                .Select(job => new Job(
                    job.Key,
                    job.First().Job.Driver,
                    job.Max(share => share.Job.State),
                    job.Max(share => share.Job.Age),
                    job.Select(share => share.Job.Progress).MaxBy(progress => (progress.Recoveries, progress.Phase, progress.Done))!,
                    [.. job.Select(share => share.Address)]))];
            (parsed.Has(json) ? (Action<Member[], Job[]>)WriteJson : WriteText)(members, jobs);
            return ExitCode.Success;
        });
        return command;
    }

    private static void WriteText(Member[] members, Job[] jobs)
    {
        WriteTable(["MEMBER", "ROLE", "STATE", "PROCESSORS", "MEMORY", "JOBS"], members.Select(member => (string[])
        [
            member.Info.Address, member.Info.Role, member.State,
            .. member.Listed is { } node
                ? [$"{node.Processors}", $"{node.MemoryUsed >> 20} of {node.MemoryLimit >> 20} MiB", $"{node.Jobs.Length}"]
                : (string[])["-", "-", "-"],
        ]));
        Console.WriteLine();
        if (jobs.Length == 0)
        {
            Console.WriteLine("No jobs are running.");
            return;
        }

        WriteTable(
            ["JOB", "CLIENT", "STATE", "NODES", "AGE", "PHASE", "PROGRESS", "RECOVERIES"],
            jobs.Select(job => (string[])
            [
                $"{job.Id:N}", job.Client, job.State, $"{job.Nodes.Length}", $"{job.Age.TotalSeconds:0} s",
                job.Phase, job.Done, $"{job.Progress.Recoveries}",
            ]));
    }

    private static void WriteTable(string[] header, IEnumerable<string[]> body)
    {
        string[][] rows = [header, .. body];
        var widths = header.Select((_, column) => rows.Max(row => row[column].Length)).ToArray();
        foreach (var row in rows)
        {
            Console.WriteLine(string.Join("  ", row.Select((cell, column) => cell.PadRight(widths[column]))).TrimEnd());
        }
    }

    private static void WriteJson(Member[] members, Job[] jobs) => JsonOutput.WriteObject(Console.OpenStandardOutput(), json =>
    {
        json.WriteString("protocol", WireSerializer.Protocol);
        json.WriteObjects("members", members, (json, member) =>
        {
            json.WriteString("address", member.Info.Address);
            json.WriteString("role", member.Info.Role);
            json.WriteString("state", member.State);
            if (member.Listed is { } node)
            {
                json.WriteNumber("processors", node.Processors);
                json.WriteNumber("memoryLimit", node.MemoryLimit);
                json.WriteNumber("memoryUsed", node.MemoryUsed);
                json.WriteNumber("jobs", node.Jobs.Length);
            }
        });
        json.WriteObjects("jobs", jobs, (json, job) =>
        {
            json.WriteString("id", $"{job.Id:N}");
            json.WriteString("client", job.Client);
            json.WriteString("state", job.State);
            json.WriteNumber("seconds", job.Age.TotalSeconds);
            json.WriteStartArray("nodes");
            Array.ForEach(job.Nodes, json.WriteStringValue);
            json.WriteEndArray();
            json.WriteString("phase", job.Phase);
            json.WriteNumber("done", job.Progress.Done);
            if (job.Progress.Fraction is { } fraction)
            {
                json.WriteNumber("total", job.Progress.Total);
                json.WriteNumber("progress", fraction);
            }
            else
            {
                json.WriteNull("total");
                json.WriteNull("progress");
            }

            json.WriteNumber("recoveries", job.Progress.Recoveries);
        });
    });

    private sealed record Member(MemberInfo Info, JobsListed? Listed)
    {
        /// <summary>A dead node stays up in the gossip for some seconds, but it has not answered us.</summary>
        public string State =>
            (Info is { IsWorker: true, State: MemberState.Up } && Listed is null ? MemberState.Unreachable : Info.State).ToString()
                .ToLowerInvariant();
    }

    /// <summary>A job runs as soon as one node has room for it.</summary>
    private sealed record Job(Guid Id, string Client, HostState Furthest, TimeSpan Age, JobProgress Progress, string[] Nodes)
    {
        public string Phase => Names.Of(Progress.Phase);

        /// <summary>A pipe has no size, so only what has been sorted of it can be shown.</summary>
        public string Done => Progress.Fraction is { } fraction ? $"{(int)(fraction * 100)}%"
            : Progress.Phase == SortPhase.Run ? $"{Progress.Done >> 20} MiB"
            : "-";

        public string State => Names.Of(Furthest);
    }
}
