using HistoSort.Platform;
using HistoSort.Sorting.Memory;
using HistoSort.Sorting.Runs;
using HistoSort.Storage.Input;

namespace HistoSort.Storage.Checkpoints;

/// <summary>The runs of finished splits. A split gives the same runs wherever it is sorted, so any processor may load them.</summary>
internal sealed class SavedSplits(SavedWork work) : IDisposable
{
    private readonly Dictionary<string, SpillFile> _opened = [];

    /// <summary>Adds a split's runs, and returns its note. <paramref name="sort"/> does the same, if they have not been saved.</summary>
    public byte[]? LoadOrSort(ISplit split, KeyShape shape, List<Run> runs, WorkContext context, Func<byte[]?> sort)
    {
        var key = KeyOf(split);
        if (work.Load(key, context, entry => Load(entry, split, shape, context.Cancellation)) is { } saved)
        {
            runs.AddRange(saved.Runs);
            context.Resumed = new Resumption(1);
            return saved.Note is [] ? null : saved.Note;
        }

        return work.WithLog(log =>
        {
            context.RunFile = log.Runs;
            var note = sort();
            IoError.WhileWriting(work.Paths.Name, () => log.Append(key, writer =>
            {
                writer.WriteList(runs, run => SavedRun.Write(writer, (ByteRun)run, log.Runs));
                writer.WriteBlob(note);
            }));
            return note;
        });
    }

    public void Dispose()
    {
        lock (_opened)
        {
            _opened.Values.ToList().ForEach(file => file.Dispose());
        }
    }

    /// <summary>Its number and its place in the input. The text of these records has all their fields.</summary>
    private static string KeyOf(ISplit split) => split switch
    {
        ByteRange or FileSection or WholeFile or StreamBlock => split.ToString()!,
        SplitGroup { Members: IReadOnlyCollection<ISplit> members } => $"{split.Number}: {string.Join(' ', members.Select(KeyOf))}",

        // The group of all splits plans its members as it lists them, so it can be listed only once.
        SplitGroup { Number: 0 } => "all",
        _ => throw new NotSupportedException($"A checkpoint has no key for {split}."),
    };

    private Saved Load(WorkEntry entry, ISplit split, KeyShape shape, CancellationToken cancellation)
    {
        var (reader, file, sequence) = (BinaryIo.Reader(entry.Content), Open(entry.Log), 0);
        var runs = reader.ReadList(() => SavedRun.Read(reader, new RunId(split.Number, sequence++), shape, file, cancellation));
        return new Saved(runs, reader.ReadBlob());
    }

    private SpillFile Open(string log)
    {
        lock (_opened)
        {
            return _opened.GetValueOrDefault(log)
                ?? (_opened[log] = SpillFile.OfCheckpoint(work.PathOf(log + WorkLog.RunsExtension), work.Paths.Name, FileMode.Open));
        }
    }

    private sealed record Saved(ByteRun[] Runs, byte[] Note);
}
