using System.Buffers;
using System.Collections.Concurrent;
using System.Globalization;
using System.Text;
using System.Text.Json;
using HistoSort.Actors.Worker;
using HistoSort.Platform;

namespace HistoSort.Host.Monitoring;

/// <summary>
/// The log of a seed or a node, one line for each event. Its own thread writes it, so a collector that stops reading holds up no actor.
/// </summary>
internal sealed class MemberLog : IDisposable
{
    private const int MostWaiting = 10_000;

    private readonly BlockingCollection<string> _waiting = new(MostWaiting);
    private readonly bool _asJson;
    private readonly TextWriter _output;
    private readonly Thread _writer;
    private long _dropped;

    public MemberLog(string role, bool asJson, TextWriter output, TextWriter error)
    {
        (Role, _asJson, _output) = (role, asJson, output);
        _writer = new Thread(() => Drain(error)) { IsBackground = true, Name = "log" };
        _writer.Start();
    }

    public string Role { get; }

    /// <summary>The member's address, once it has one.</summary>
    public string? Address { get; set; }

    public long Dropped => Interlocked.Read(ref _dropped);

    /// <summary>The one line of standard output, which scripts wait for.</summary>
    public void Up()
    {
        var message = $"{Role} is up at {Address}";
        Print(_output, _asJson ? Json("info", "up", message, null) : message);
    }

    public void Cluster(string message) => Write("info", "cluster", message);

    public void Fatal(string message) => Write("error", "stopped", message);

    public void Job(JobEvent entry)
    {
        var (job, after) = (entry.Job, string.Create(CultureInfo.InvariantCulture, $"after {entry.Job.Age.TotalSeconds:0.0} s"));
        var (level, what) = entry.Kind switch
        {
            JobEventKind.Started => ("info", $"started for {job.Driver}"),
            JobEventKind.Recovered => ("warning", $"is in recovery {job.Progress.Recoveries}: {entry.Detail}"),
            JobEventKind.Finished => ("info", $"finished {after}"),
            JobEventKind.Failed => ("warning", $"failed {after}: {entry.Detail}"),
            JobEventKind.Cancelled => ("info", $"was cancelled {after}: {entry.Detail}"),
            _ => ("warning", $"ended here {after}: {entry.Detail}"),
        };
        Write(level, $"job-{Names.Of(entry.Kind)}", $"job {job.Job:N} {what}", job);
    }

    public void Write(string level, string kind, string message, HostedJobInfo? job = null)
    {
        var line = _asJson ? Json(level, kind, message, job) : $"{DateTime.UtcNow:s}Z {Role}: {Printable(message)}";
        lock (_waiting)
        {
            if (_waiting.IsAddingCompleted || !_waiting.TryAdd(line))
            {
                Interlocked.Increment(ref _dropped);
            }
        }
    }

    public void Dispose()
    {
        lock (_waiting)
        {
            _waiting.CompleteAdding();
        }

        _writer.Join(TimeSpan.FromSeconds(2));
    }

    /// <summary>A file's name or a record in an error must not start a line of its own, or steer a terminal.</summary>
    private static string Printable(string message) =>
        string.Concat(message.ReplaceLineEndings(" ").Select(c => char.IsControl(c) ? ' ' : c));

    private static bool Print(TextWriter writer, string line)
    {
        try
        {
            writer.WriteLine(line);
            return true;
        }
        catch (IOException)
        {
            // A full log disk must not stop the cluster.
            return false;
        }
    }

    private void Drain(TextWriter error)
    {
        foreach (var line in _waiting.GetConsumingEnumerable())
        {
            Interlocked.Add(ref _dropped, Print(error, line) ? 0 : 1);
        }
    }

    private string Json(string level, string kind, string message, HostedJobInfo? job)
    {
        var bytes = new ArrayBufferWriter<byte>();
        using (var json = new Utf8JsonWriter(bytes, JsonOutput.Style with { Indented = false }))
        {
            json.WriteStartObject();
            json.WriteString("time", DateTime.UtcNow);
            json.WriteString("level", level);
            json.WriteString("role", Role);
            json.WriteString("address", Address);
            json.WriteString("event", kind);
            json.WriteString("message", message);
            if (job is not null)
            {
                json.WriteString("job", $"{job.Job:N}");
                json.WriteString("client", job.Driver);
                json.WriteString("phase", Names.Of(job.Progress.Phase));
                json.WriteNumber("seconds", job.Age.TotalSeconds);
                json.WriteNumber("recoveries", job.Progress.Recoveries);
            }

            json.WriteEndObject();
        }

        return Encoding.UTF8.GetString(bytes.WrittenSpan);
    }
}
