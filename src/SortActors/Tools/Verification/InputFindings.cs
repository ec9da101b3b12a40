using HistoSort.Records;
using HistoSort.Storage.Input;

namespace HistoSort.Tools.Verification;

/// <summary>What the format counts in the files that a check reads, so that the check has the same doubts as a sort.</summary>
internal sealed class InputFindings(RecordFormat format)
{
    private readonly List<(string Name, Findings Findings)> _files = [];

    /// <summary>Follows a reader, whose findings grow as it moves.</summary>
    public void Add(InputFile file, RecordReader reader) => _files.Add((file.Name, reader.Findings));

    public void ThrowIfKeyIsMissing() => format.ThrowIfKeyIsMissing(Sum());

    public List<string> Warnings() => [.. format.KeyWarnings, .. Sum().Warnings(format)];

    private Findings Sum() => Findings.Sum(
        _files.Select((file, i) => KeyValuePair.Create(i, file.Findings)), (i, within) => Places.Name(format, _files[i].Name, within));
}
