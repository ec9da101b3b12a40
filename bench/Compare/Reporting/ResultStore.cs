using System.Text.Encodings.Web;
using System.Text.Json;
using HistoSort.Compare.Cases;
using HistoSort.Compare.Measuring;

namespace HistoSort.Compare.Reporting;

/// <summary>The latest result of each case, kept in a file so that one case can be measured again on its own.</summary>
internal sealed class ResultStore
{
    private const int Version = 1;

    private static readonly JsonSerializerOptions s_json = new(JsonSerializerDefaults.Web)
    {
        WriteIndented = true,
        Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping,
    };

    private readonly string _path;
    private readonly Stored _stored;

    private ResultStore(string path, Stored stored) => (_path, _stored) = (path, stored);

    public CaseResult? this[string name] => _stored.Cases.GetValueOrDefault(name);

    public static ResultStore Load(string path)
    {
        try
        {
            var stored = File.Exists(path) ? JsonSerializer.Deserialize<Stored>(File.ReadAllBytes(path), s_json) : new Stored(Version, []);
            return stored is { Version: Version, Cases: not null } ? new ResultStore(path, stored) : throw new JsonException();
        }
        catch (JsonException)
        {
            throw new BenchException($"{path}: not results of version {Version}; delete it to start afresh");
        }
    }

    public void Save(Case test, CaseResult result)
    {
        _stored.Cases[test.Name] = result with { Work = test.Title, Targets = [.. Verdict.Of(test, result).Select(one => one.Summary)] };
        File.WriteAllText(_path + ".new", JsonSerializer.Serialize(_stored, s_json) + "\n");
        File.Move(_path + ".new", _path, overwrite: true);
    }

    private sealed record Stored(int Version, SortedDictionary<string, CaseResult> Cases);
}
