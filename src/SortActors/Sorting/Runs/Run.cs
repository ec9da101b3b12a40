namespace HistoSort.Sorting.Runs;

/// <summary>Names a run by the input alone, so a split that is rebuilt elsewhere gives the same runs.</summary>
/// <param name="Split">The split that it came from.</param>
/// <param name="Sequence">Its place in that split: one that outgrows a processor's scratch memory gives several runs.</param>
internal readonly record struct RunId(int Split, int Sequence)
{
    public static RunId BeforeAll => new(-1, 0);

    public static RunId AfterAll => new(int.MaxValue, 0);

    /// <summary>Runs in ascending order are in input order.</summary>
    public long Order => ((long)Split << 32) | (uint)Sequence;
}

/// <summary>A place between two records of a run. The default is the run's start.</summary>
/// <param name="Index">Records before it.</param>
/// <param name="Offset">Where it lies in the run's storage; only the run reads this.</param>
/// <param name="Bytes">Output bytes before it, or 0 for records that have no size.</param>
internal readonly record struct Cut(int Index, int Offset, int Bytes);

/// <summary>The records of a run that belong to one piece of the output.</summary>
internal readonly record struct Slice(Run Run, Cut From, Cut To)
{
    public int Count => To.Index - From.Index;
}

/// <summary>Stably sorted records: all that the actors know of any kind of record. Any number of threads may read it.</summary>
internal abstract class Run(RunId id) : IDisposable
{
    public RunId Id => id;

    /// <summary>The place after the last record.</summary>
    public abstract Cut End { get; }

    /// <summary>
    /// False for a sorted input that is read only as it is merged. Its <see cref="End"/> says nothing, so it cannot be searched or cut.
    /// </summary>
    public virtual bool IsCounted => true;

    /// <summary>The size of all keys together, roughly; it keeps a round's samples within memory.</summary>
    public abstract long KeyBytes { get; }

    /// <summary>A reader for one thread and one batch of questions, which mostly come in ascending order.</summary>
    public abstract IRunReader OpenReader();

    /// <summary>Writes a slice so that <c>IWorker.Receive</c> reads exactly these bytes on another node.</summary>
    public abstract void Send(Cut from, Cut to, Stream destination);

    /// <summary>These records are never read again, so their memory may go.</summary>
    public virtual void Discard(Cut from, Cut to)
    {
    }

    public abstract void Dispose();
}

/// <summary>Random access to a run. Keys and records are copies, boxed in the form that the job's <c>IKeyOrder</c> takes.</summary>
internal interface IRunReader : IDisposable
{
    object KeyAt(int index);

    object RecordAt(int index);

    Cut CutAt(int index);

    /// <summary>
    /// The place before the first record whose key is at least <paramref name="key"/>, or greater than it if
    /// <paramref name="afterEqual"/>. It is searched for, and always lies, between the two given places.
    /// </summary>
    Cut Seek(object key, bool afterEqual, Cut low, Cut high);

    /// <summary>A hint that a question about these records comes soon.</summary>
    void Expect(Cut low, Cut high)
    {
    }
}
