using System.Text.Encodings.Web;
using System.Text.Json;

namespace HistoSort.Platform;

/// <summary>How manifests, reports and commands write JSON.</summary>
internal static class JsonOutput
{
    // The writer would otherwise hold all of a million parts.
    private const int MostPending = 32 << 10;

    /// <summary>Indented, and with text in any script left readable.</summary>
    public static JsonWriterOptions Style =>
        new() { Indented = true, NewLine = "\n", Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping };

    /// <summary>Writes one object and a newline.</summary>
    public static void WriteObject(Stream destination, Action<Utf8JsonWriter> writeFields)
    {
        using var json = new Utf8JsonWriter(destination, Style);
        json.WriteStartObject();
        writeFields(json);
        json.WriteEndObject();
        json.Flush();
        destination.Write("\n"u8);
    }

    public static void WriteObjects<T>(this Utf8JsonWriter json, string name, IEnumerable<T> items, Action<Utf8JsonWriter, T> writeFields)
    {
        json.WriteStartArray(name);
        foreach (var item in items)
        {
            json.WriteStartObject();
            writeFields(json, item);
            json.WriteEndObject();
            if (json.BytesPending > MostPending)
            {
                json.Flush();
            }
        }

        json.WriteEndArray();
    }
}
