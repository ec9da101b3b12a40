namespace HistoSort.Records.Columns;

/// <summary>What the head of the first input showed, for the messages at a job's end. It stays with the driver, and is not saved.</summary>
/// <param name="Warnings">Guesses that the user should hear of.</param>
/// <param name="MissingKeyErrors">For each key, the error if no row turns out to have it; null if one is known to.</param>
internal sealed record HeadNotes(IReadOnlyList<string> Warnings, IReadOnlyList<string?> MissingKeyErrors)
{
    /// <summary>For a format that was saved, whose job has had its messages.</summary>
    public static HeadNotes None { get; } = new([], []);

    /// <inheritdoc cref="RecordFormat.ThrowIfKeyIsMissing"/>
    public void ThrowIfKeyIsMissing(Findings findings)
    {
        var rows = findings.Count(Finding.Row);
        for (var key = 0; key < MissingKeyErrors.Count && rows > findings.Count(Finding.BlankRow); key++)
        {
            if (findings.Count(Finding.MissingKey, key) == rows && MissingKeyErrors[key] is { } error)
            {
                throw new SortException(error);
            }
        }
    }
}
