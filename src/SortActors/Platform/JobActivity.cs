using System.Collections.Immutable;

namespace HistoSort.Platform;

/// <summary>
/// Shows whether a job moves on, or waits for its caller's source or sink, and frees the memory of one that waits for them. Any
/// thread may call it.
/// </summary>
/// <param name="progress">The caller's own progress, which gets every report.</param>
internal sealed class JobActivity(IProgress<SortProgress>? progress = null) : IProgress<SortProgress>
{
    [ThreadStatic]
    private static bool s_startsStream;

    private ImmutableList<Func<bool>> _sources = [];
    private int _inCaller;
    private int _waits;
    private long _done;

    /// <summary>
    /// Whether this thread does a job's work, so that a call from it is part of that. A stream's call is not: its job may give up its turn.
    /// </summary>
    public static bool IsInsideJob => WorkerThreads.IsCurrent && !s_startsStream;

    /// <summary>Changes whenever the job moves on. Nothing is lost if two threads count one step between them.</summary>
    public int Steps { get; private set; }

    public bool IsInCaller => Volatile.Read(ref _inCaller) > 0;

    public bool AwaitsStream => Volatile.Read(ref _waits) > 0;

    /// <summary>Frees the job's scratch memory, unless that is in use.</summary>
    public Func<bool>? TryFreeScratch { get; set; }

    /// <summary>Set during a merge that can be broken off while its reader stalls.</summary>
    public Lifetime? Merge { get => Volatile.Read(ref field); set => Volatile.Write(ref field, value); }

    /// <summary>Set while the job has given up its turn. Its value queues for a new one.</summary>
    public Lazy<Task>? Resumption { get => Volatile.Read(ref field); set => Volatile.Write(ref field, value); }

    /// <summary>Runs the read of a source up to its first wait.</summary>
    public static void StartSource(bool isStream, Func<Task> read)
    {
        s_startsStream = isStream;
        _ = read();
        s_startsStream = false;
    }

    public void Step() => Steps++;

    /// <summary>The job runs or awaits the caller's code until the result is disposed.</summary>
    public Scope EnterCaller()
    {
        Interlocked.Increment(ref _inCaller);
        return new Scope(this, isWait: false);
    }

    /// <summary>The job awaits a stream's next record until the result is disposed.</summary>
    public Scope EnterWait()
    {
        Interlocked.Increment(ref _waits);
        return new Scope(this, isWait: true);
    }

    /// <summary>A source is being read. The function passes on what was read of it, and says whether nothing is left to sort.</summary>
    public void AddSource(Func<bool> tryFree) => ImmutableInterlocked.Update(ref _sources, sources => sources.Add(tryFree));

    public void RemoveSource(Func<bool> tryFree) => ImmutableInterlocked.Update(ref _sources, sources => sources.Remove(tryFree));

    /// <summary>Returns whether the job now only waits for its sources or its reader, and has given its working memory up.</summary>
    public bool TryFreeMemory()
    {
        if (_sources is { IsEmpty: false } sources)
        {
            return TryFreeScratch?.Invoke() != false && sources.TrueForAll(tryFree => tryFree());
        }

        var merge = IsInCaller ? Merge : null;
        merge?.Dispose();
        return merge is not null;
    }

    public void Report(SortProgress value)
    {
        Steps += Interlocked.Exchange(ref _done, value.Done) == value.Done ? 0 : 1;
        progress?.Report(value);
    }

    internal readonly struct Scope(JobActivity? activity, bool isWait) : IDisposable
    {
        public void Dispose()
        {
            if (activity is not null)
            {
                activity.Steps += isWait ? 0 : 1;
                Interlocked.Decrement(ref isWait ? ref activity._waits : ref activity._inCaller);
            }
        }
    }
}
