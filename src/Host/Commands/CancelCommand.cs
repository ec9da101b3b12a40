using System.CommandLine;
using System.Diagnostics;
using Akka.Actor;
using HistoSort.Actors.Worker;
using HistoSort.Clustering;
using HistoSort.Host.Flags;
using HistoSort.Host.Parsing;
using HistoSort.Host.Terminal;
using HistoSort.Pipeline;

namespace HistoSort.Host.Commands;

/// <summary><c>histosort cancel</c>. Each node frees the job and tells its client, which alone knows if it is too late.</summary>
internal static class CancelCommand
{
    private static readonly TimeSpan Pause = TimeSpan.FromMilliseconds(50);
    private static readonly TimeSpan AnswerTimeout = TimeSpan.FromSeconds(2);
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(10);

    public static Command Create()
    {
        var command = new Command("cancel", "Stop a job on a cluster, so that it commits nothing");
        var operands = command.AddOperands("JOB", "The id that status shows, or a start of it that no other job has");
        var cluster = command.AddList("--cluster", null, "HOST:PORT", "A seed or node of the cluster; several may be given");
        var network = new NetworkFlags(command, cluster);
        command.SetAction(async (parsed, stop) =>
        {
            var prefix = parsed.All(operands) is [var given] ? Prefix(given) : throw CommandParser.Usage("cancel needs one JOB", command);
            var options = parsed.Has(cluster)
                ? network.Read(parsed)
                : throw CommandParser.Usage("cancel needs --cluster HOST:PORT", command);
            using var client = await ClusterClient.ConnectAsync(options, 0, stop);
            var job = Choose(prefix, client.Snapshot.Nodes.SelectMany(node => node.Listed.Jobs).Select(listed => listed.Job));
            return Explain(job, await CancelAsync(job, client.Snapshot.Nodes, stop));
        });
        return command;
    }

    /// <summary>A whole id needs no match, since a node lists only its oldest jobs.</summary>
    public static Guid Choose(string prefix, IEnumerable<Guid> running) =>
        Guid.TryParseExact(prefix, "N", out var whole) ? whole
        : running.Distinct().Where(id => $"{id:N}".StartsWith(prefix, StringComparison.Ordinal)).Order().ToArray() switch
        {
            [] => throw NoSuchJob(prefix),
            [var only] => only,
            var several => throw new SortException(
                $"'{prefix}' starts the ids of {several.Length} jobs, such as {several[0]:N} and {several[1]:N}; give more of it"),
        };

    private static string Prefix(string text) =>
        text.Replace("-", "").ToLowerInvariant() is { Length: > 0 and <= 32 } digits && digits.All(char.IsAsciiHexDigit)
            ? digits
            : throw new SortException($"invalid job '{text}'; give an id that 'histosort status' shows, or its start");

    private static SortException NoSuchJob(string prefix) =>
        new($"no running job has an id that starts with '{prefix}'; it may have ended or be committing. See 'histosort status'");

    /// <summary>Asks until a node has heard from the job's client. The outcome is still <c>Running</c> if none has in time.</summary>
    private static async Task<JobOutcome> CancelAsync(Guid job, IReadOnlyList<FoundNode> nodes, CancellationToken stop)
    {
        var (cancel, isKnown) = (new CancelJob(job, $"{Environment.UserName}@{Environment.MachineName}"), false);
        for (var clock = Stopwatch.StartNew(); clock.Elapsed < Patience; await Task.Delay(Pause, stop))
        {
            var answers = await Task.WhenAll(nodes.Select(node => AskAsync(node.Node, cancel, stop)));
            if (Array.Find(answers, answer => answer is { IsKnown: true, Outcome: not JobOutcome.Running }) is { } ended)
            {
                return ended.Outcome;
            }

            isKnown |= Array.Exists(answers, answer => answer is { IsKnown: true });
            if (!isKnown && Array.TrueForAll(answers, answer => answer is not null))
            {
                throw NoSuchJob($"{job:N}");
            }
        }

        return isKnown ? JobOutcome.Running : throw new SortException($"the nodes of job {job:N} do not answer; see 'histosort status'");
    }

    private static async Task<CancelAnswered?> AskAsync(IActorRef node, CancelJob cancel, CancellationToken stop)
    {
        try
        {
            return await node.Ask<CancelAnswered>(cancel, AnswerTimeout, stop);
        }
        catch (AskTimeoutException)
        {
            return null;
        }
    }

    private static int Explain(Guid job, JobOutcome outcome)
    {
        if (outcome == JobOutcome.Cancelled)
        {
            Console.WriteLine($"job {job:N} is cancelled");
            return ExitCode.Success;
        }

        Messages.Write(outcome switch
        {
            JobOutcome.Finished => $"job {job:N} had already finished its merge, so it is too late to cancel it",
            JobOutcome.Failed => $"job {job:N} had already failed",
            _ => $"the nodes have freed job {job:N}, but its client does not answer. "
                + "If it wakes, it fails, unless it had already finished its merge",
        });
        return ExitCode.CheckFailed;
    }
}
