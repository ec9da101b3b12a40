namespace HistoSort.Sorting.Runs;

/// <summary>Compares the boxed keys that samples carry, and gives keys and records their form on the wire.</summary>
internal interface IKeyOrder : IComparer<object>
{
    void WriteKey(BinaryWriter writer, object key);

    object ReadKey(BinaryReader reader);

    void WriteRecord(BinaryWriter writer, object record) => WriteKey(writer, record);

    object ReadRecord(BinaryReader reader) => ReadKey(reader);

    /// <summary>
    /// The range of keys that the user sees as equal to <paramref name="key"/>: from <c>First</c> up to <c>Last</c>,
    /// both included. It is wider than the key itself where a last-resort comparison breaks ties.
    /// </summary>
    (object First, object Last) Group(object key) => (key, key);
}
