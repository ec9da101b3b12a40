namespace HistoSort.Platform;

/// <summary>Waits for tasks from threads that may block. What a task throws comes through as it is.</summary>
internal static class Blocking
{
    public static void Wait(Task task, CancellationToken cancellation = default) => task.WaitAsync(cancellation).GetAwaiter().GetResult();

    public static T Wait<T>(Task<T> task, CancellationToken cancellation = default) =>
        task.WaitAsync(cancellation).GetAwaiter().GetResult();

    /// <summary>Runs work on a worker thread. A cancellation ends the wait at once, even while the user's code blocks.</summary>
    public static Task<T> RunAsync<T>(Func<T> work, CancellationToken cancellation) =>
        cancellation.CanBeCanceled ? Observed(WorkerThreads.Run(work)).WaitAsync(cancellation) : WorkerThreads.Run(work);

    /// <summary>Calls an action that is quick and does not throw, once a task has ended in any way. No thread waits meanwhile.</summary>
    public static void After(Task task, Action next)
    {
        if (task.IsCompleted)
        {
            _ = task.Exception;
            next();
        }
        else
        {
            task.ConfigureAwait(false).GetAwaiter().UnsafeOnCompleted(() => After(task, next));
        }
    }

    /// <summary>Cancels a token that the user's code was given. A callback of theirs that throws must not stop the cleaning up.</summary>
    public static void End(Lifetime life)
    {
        try
        {
            life.Dispose();
        }
        catch (AggregateException)
        {
            // Every callback has run, and the work that they belong to is over.
        }
    }

    /// <summary>A task that its caller may stop waiting for, and that still leaves no unobserved exception in the host.</summary>
    public static TTask Observed<TTask>(TTask task) where TTask : Task
    {
        _ = task.ContinueWith(
            static failed => failed.Exception, CancellationToken.None, TaskContinuationOptions.OnlyOnFaulted, TaskScheduler.Default);
        return task;
    }
}
