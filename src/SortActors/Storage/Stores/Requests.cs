using HistoSort.Platform;

namespace HistoSort.Storage.Stores;

/// <summary>How threads that may block wait for a store's requests.</summary>
internal static class Requests
{
    private const int AtOnce = 16;

    [ThreadStatic]
    private static CancellationToken t_cancellation;

    /// <summary>
    /// Ends this thread's waits. Formats read by path and through native code, so no token can be handed down to their reads.
    /// </summary>
    public static CancellationToken Cancellation => t_cancellation;

    /// <summary>Sets this thread's <see cref="Cancellation"/> until the result is disposed.</summary>
    public static Scope CancelWith(CancellationToken cancellation)
    {
        var scope = new Scope(t_cancellation);
        t_cancellation = cancellation;
        return scope;
    }

    /// <summary>Runs several steps at once, and gives their results in order. None is still running when it ends or throws.</summary>
    public static IEnumerable<TResult> Map<T, TResult>(IEnumerable<T> items, Func<T, TResult> step)
    {
        var running = new Queue<Task<TResult>>();
        var life = new Lifetime(Cancellation);
        try
        {
            foreach (var item in items)
            {
                running.Enqueue(Blocking.Observed(WorkerThreads.Run(() =>
                {
                    using var scope = CancelWith(life.Token);
                    return step(item);
                })));
                if (running.Count == AtOnce)
                {
                    yield return Blocking.Wait(running.Dequeue());
                }
            }

            while (running.TryDequeue(out var next))
            {
                yield return Blocking.Wait(next);
            }
        }
        finally
        {
            life.Dispose();
            WaitQuietly(running);
        }
    }

    /// <inheritdoc cref="Map"/>
    public static void ForEach<T>(IEnumerable<T> items, Action<T> step) => _ = Map(items, item =>
    {
        step(item);
        return true;
    }).LastOrDefault();

    /// <summary>Waits for work whose result is no longer wanted.</summary>
    public static void WaitQuietly(IEnumerable<Task> tasks) =>
        Task.WhenAll(tasks).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing).GetAwaiter().GetResult();

    internal readonly struct Scope(CancellationToken outer) : IDisposable
    {
        public void Dispose() => t_cancellation = outer;
    }
}
