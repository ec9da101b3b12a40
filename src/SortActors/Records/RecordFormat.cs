using System.Buffers;
using HistoSort.Records.Curves;
using HistoSort.Records.Hive;
using HistoSort.Sorting.Memory;
using HistoSort.Sorting.Operators;

namespace HistoSort.Records;

/// <summary>The start of an input, for a format to look at before the job reads it.</summary>
internal interface IInputHead
{
    /// <summary>The path as the user gave it, for messages; <c>-</c> is standard input.</summary>
    string Name { get; }

    /// <summary>The extension of the content, in lower case: <c>.csv</c> for <c>a.CSV.gz</c>.</summary>
    string Extension { get; }

    /// <summary>Its Hive partition, if the inputs are a partitioned table.</summary>
    HivePartition? Partition => null;

    /// <summary>The first bytes after decompression: all that were asked for unless the input is shorter. Nothing is consumed.</summary>
    ReadOnlySpan<byte> Peek(int bytes);
}

/// <summary>
/// Finds records in bytes and encodes their keys. Everything about it is settled, so every thread and every node
/// parses alike. It knows nothing of actors, files or runs.
/// </summary>
internal abstract class RecordFormat
{
    /// <summary>The stated limit on one record.</summary>
    public const int MaxRecordBytes = 256 << 20;

    /// <summary>The name under which a node finds the reader of <see cref="Write"/>'s bytes.</summary>
    public abstract string Name { get; }

    /// <summary>The parts' extension, with its dot, where the input has none to give.</summary>
    public abstract string Extension { get; }

    public abstract KeyShape Shape { get; }

    /// <summary>The bytes above the records in the output.</summary>
    public virtual ReadOnlyMemory<byte> Header => default;

    /// <summary>Whether every part starts with <see cref="Header"/>, or only the first.</summary>
    public virtual bool HeaderOnEveryPart => true;

    /// <summary>Whether all inputs must have the same <see cref="Header"/>, so that any of them can settle the format.</summary>
    public virtual bool InputsShareHeader => true;

    /// <summary>The locale that text is compared in, for the manifest; null if it compares as bytes or code points.</summary>
    public virtual string? LocaleName => null;

    /// <summary>What a table's format does with the keys of each row, if its order is a curve.</summary>
    public CurvePass? Curve { get; private set; }

    /// <summary>The curve that orders the rows, for the manifest.</summary>
    public string? CurveName => (Curve as CurveKey)?.Name;

    /// <summary>What was inferred, for the report.</summary>
    public virtual IReadOnlyDictionary<string, string> Inferred => new Dictionary<string, string>();

    /// <summary>What the user should hear about, as far as it was known when the format was settled. Each is one line.</summary>
    public virtual IReadOnlyList<string> Warnings => KeyWarnings;

    /// <summary>Those of <see cref="Warnings"/> that bear on the order, and so also on a job that writes nothing.</summary>
    public virtual IReadOnlyList<string> KeyWarnings => [];

    /// <summary><see cref="Warnings"/>, and those that depend on where the records are written; null is standard output.</summary>
    public virtual IEnumerable<string> WarningsFor(string? output) => Warnings;

    /// <summary>The bytes to skip at the start of an input. Throws if its header or schema differs from the first's.</summary>
    /// <param name="input">The input.</param>
    /// <param name="isFirst">It is the one that the format was resolved from.</param>
    public virtual int Preamble(IInputHead input, bool isFirst) => 0;

    /// <summary>The end of the last record that is certainly whole in data that starts at a record; 0 if none is.</summary>
    public abstract int LastBoundary(ReadOnlySpan<byte> data);

    /// <summary>
    /// The start of a record in a window from the middle of a file, above 0, or -1 to ask for the next window. It may
    /// be wrong only if <see cref="Parse"/> then throws <see cref="BadRecordException"/> for the split that ends
    /// there: the job starts over with boundaries from <see cref="LastBoundary"/>.
    /// </summary>
    /// <param name="window">The bytes.</param>
    /// <param name="distance">How far the window lies behind a known start of a record.</param>
    public abstract int GuessBoundary(ReadOnlySpan<byte> window, long distance);

    /// <summary>Whether <see cref="GuessBoundary"/> can be wrong.</summary>
    public virtual bool GuessesMayFail => false;

    /// <summary>What to append to data that ends a split or an input, so that its last record has a terminator.</summary>
    public virtual ReadOnlySpan<byte> MissingTerminator(ReadOnlySpan<byte> data) => default;

    /// <summary>
    /// Adds records to the batch until it is full or the data ends, and returns the bytes consumed. The data holds whole
    /// records and is followed by <see cref="NativeBuffer.Padding"/> readable bytes. Each record is added
    /// with its terminator, as it will be written. Called from many threads at once.
    /// </summary>
    /// <exception cref="BadRecordException">A record is broken or the data ends inside one.</exception>
    public abstract int Parse(ReadOnlySpan<byte> data, RecordBatch batch);

    /// <summary>The lines that end in the data, for the places in messages; null where a place is a byte offset.</summary>
    public virtual long? CountLines(ReadOnlySpan<byte> data) => null;

    /// <summary>The whole record is the key, and yet different records may tie, as lines do in a locale.</summary>
    public virtual bool HasUnequalTies => false;

    /// <summary>A record's key as a person would read it.</summary>
    public abstract string DescribeKey(ReadOnlySpan<byte> record);

    /// <summary>Ends the warning "N values ..." about conversion errors, given the number of the first one's key.</summary>
    public virtual string DescribeConversionError(int key) => "do not fit their column's type";

    /// <summary>Refuses a job in which no row had one of the keys.</summary>
    /// <exception cref="SortException">No row did.</exception>
    public virtual void ThrowIfKeyIsMissing(Findings findings)
    {
    }

    /// <summary>Warnings about what was guessed, given what the whole job found.</summary>
    public virtual IEnumerable<string> Doubts(Findings findings) => [];

    /// <summary>The same order without any last resort, so that records which <c>-u</c> holds equal have equal keys.</summary>
    public virtual RecordFormat AsUnique() => this;

    /// <summary>Where <c>--count</c> puts its numbers. With <paramref name="isPresent"/>, these records have them already.</summary>
    /// <exception cref="SortException">These records have no place for one.</exception>
    public virtual CountColumn Counts(bool isPresent = false) =>
        throw new SortException($"--count cannot add a count to {Name} records; it takes lines, CSV and JSON Lines");

    /// <summary>This table's format, for one pass of a sort along a curve.</summary>
    public RecordFormat With(CurvePass curve)
    {
        var copy = (RecordFormat)MemberwiseClone();
        copy.Curve = curve;
        return copy;
    }

    /// <summary>What the rows of a partition lack to be rows of this format. Only the process that settled the format knows.</summary>
    public virtual AddedCells? CellsOf(HivePartition partition) => null;

    /// <summary>Writes an input's whole records with these cells. What is broken goes through, for <see cref="Parse"/> to refuse.</summary>
    public virtual void AddCells(ReadOnlySpan<byte> records, AddedCells cells, IBufferWriter<byte> output) =>
        throw new NotSupportedException();

    /// <summary>The format of what an operator writes.</summary>
    public RecordFormat WrittenBy(MergeOperator op) => op.Counts ? Counts().Output : this;

    /// <summary>Writes all that another node needs to parse alike.</summary>
    public abstract void Write(BinaryWriter writer);
}

/// <summary>A format, settled or not, that takes folders as inputs.</summary>
internal interface IFolderFormat
{
    /// <summary>Replaces each folder by the files below it.</summary>
    /// <param name="paths">Files and folders.</param>
    /// <param name="warnings">Gets a line under the name of a folder's first file if others were left out that may hold rows.</param>
    IReadOnlyList<string> Expand(IReadOnlyList<string> paths, Dictionary<string, string> warnings);
}

/// <summary>A format whose files are not their records' bytes, such as Parquet. Its records exist only inside the job.</summary>
internal interface IContainerFormat
{
    /// <summary>Memory that one open encoder takes beside the job's own.</summary>
    long WorkingBytes { get; }

    /// <summary>The parts of a file that can be read on their own, each with the rough size of its records.</summary>
    IReadOnlyList<long> Sections(string path);

    /// <summary>One section's records.</summary>
    Stream OpenSection(string path, int section);

    /// <summary>
    /// Takes records, cut anywhere, and writes a file. Disposing it finishes the file and leaves <paramref name="file"/> open.
    /// </summary>
    Stream Encode(Stream file);
}

/// <summary>A broken record. The job puts the file and the line before the message.</summary>
/// <param name="offset">Where the fault lies in the data that was parsed.</param>
/// <param name="message">The fault and its cure.</param>
internal sealed class BadRecordException(int offset, string message) : Exception(message)
{
    public int Offset => offset;
}
