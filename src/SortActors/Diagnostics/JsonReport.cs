using System.Text.Json;
using HistoSort.Platform;

namespace HistoSort.Diagnostics;

/// <summary>A <see cref="SortReport"/> as JSON. Times are in seconds.</summary>
internal static class JsonReport
{
    /// <summary>Rises when a field changes its meaning or goes away.</summary>
    public const int Version = 1;

    public static void Write(SortReport report, Stream destination) => JsonOutput.WriteObject(destination, json =>
    {
        json.WriteNumber("version", Version);
        json.WriteNumber("records", report.Records);
        json.WriteNumber("processors", report.Processors);
        json.WriteNumber("nodes", report.Nodes);
        json.WriteNumber("splits", report.Splits);
        json.WriteNumber("spilledBytes", report.SpilledBytes);
        json.WriteNumber("exchangedBytes", report.ExchangedBytes);
        json.WriteNumber("recoveredSplits", report.RecoveredSplits);
        json.WriteNumber("resumedSplits", report.ResumedSplits);
        json.WriteNumber("resumedParts", report.ResumedParts);
        json.WriteNumber("backupTasks", report.BackupTasks);
        json.WriteString("strategy", NameOf(report.Strategy));
        json.WriteNumber("imbalance", report.Imbalance);
        json.WriteObjects("rounds", report.Rounds, WriteRound);
        json.WriteObjects("parts", report.Parts, WritePart);

        json.WriteStartObject("phases");
        foreach (var phase in Enum.GetValues<SortPhase>())
        {
            json.WriteNumber(NameOf(phase), report.Phases.GetValueOrDefault(phase).TotalSeconds);
        }

        json.WriteEndObject();
        json.WriteObjects("timeline", report.Timeline, WriteTask);

        json.WriteStartObject("inferred");
        foreach (var (what, chosen) in report.Inferred)
        {
            json.WriteString(what, chosen);
        }

        json.WriteEndObject();
        WriteTexts(json, "shards", report.Shards);
        WriteTexts(json, "warnings", report.Warnings);
    });

    private static void WriteTexts(Utf8JsonWriter json, string name, IEnumerable<string> texts)
    {
        json.WriteStartArray(name);
        foreach (var text in texts)
        {
            json.WriteStringValue(text);
        }

        json.WriteEndArray();
    }

    private static string NameOf(Enum member) => member.ToString().ToLowerInvariant();

    private static void WriteRound(Utf8JsonWriter json, RoundReport round)
    {
        json.WriteNumber("samples", round.Samples);
        json.WriteNumber("open", round.Open);
        json.WriteNumber("openRecords", round.OpenRecords);
    }

    private static void WritePart(Utf8JsonWriter json, PartReport part)
    {
        json.WriteNumber("records", part.Records);
        json.WriteNumber("bytes", part.Bytes);
        json.WriteString("firstKey", part.FirstKey);
        json.WriteString("lastKey", part.LastKey);
    }

    private static void WriteTask(Utf8JsonWriter json, TaskReport task)
    {
        json.WriteString("processor", task.Processor);
        json.WriteString("phase", NameOf(task.Phase));
        json.WriteNumber("start", task.Start.TotalSeconds);
        json.WriteNumber("duration", task.Duration.TotalSeconds);
        json.WriteNumber("spilledBytes", task.SpilledBytes);
        json.WriteBoolean("recovery", task.Recovery);
    }
}
