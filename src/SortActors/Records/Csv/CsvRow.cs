namespace HistoSort.Records.Csv;

/// <summary>What a scan found in one row. Places are byte offsets in the scanned data.</summary>
internal struct CsvRow
{
    /// <summary>Where its last cell ends.</summary>
    public int TextEnd;

    /// <summary>Where the next row starts.</summary>
    public int Next;

    public int Cells;

    /// <summary>Quotes that a careful writer would not have put there.</summary>
    public int StrayQuotes;

    /// <summary>The first opening quote that never closes, or closes inside a cell of a later line; -1 if none does.</summary>
    public int BrokenQuote;

    /// <summary>A cell holds a line end.</summary>
    public bool IsMultiline;
}
