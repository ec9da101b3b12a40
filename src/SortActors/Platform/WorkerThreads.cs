namespace HistoSort.Platform;

/// <summary>
/// Dedicated threads for work that is heavy or blocks. Akka's dispatchers, scheduler and heartbeats share the .NET
/// thread pool, so none of it may run there. Work never waits for a thread, and an idle thread soon ends.
/// </summary>
internal static class WorkerThreads
{
    private const int IdleMilliseconds = 250;
    private const string Name = "histosort-worker";

    private static readonly object s_gate = new();
    private static readonly Queue<Action> s_work = new();
    private static int s_idle;
    private static int s_alive;

    /// <summary>Whether the calling thread is one of these.</summary>
    public static bool IsCurrent => Thread.CurrentThread.Name == Name;

    public static int Alive => Volatile.Read(ref s_alive);

    public static Task Run(Action work) => Run(() =>
    {
        work();
        return true;
    });

    public static Task<T> Run<T>(Func<T> work)
    {
        var result = new TaskCompletionSource<T>(TaskCreationOptions.RunContinuationsAsynchronously);
        Start(() =>
        {
            try
            {
                result.SetResult(work());
            }
            catch (Exception error)
            {
                result.SetException(error);
            }
        });
        return result.Task;
    }

    /// <summary>Starts work that handles its own exceptions.</summary>
    public static void Start(Action work)
    {
        lock (s_gate)
        {
            s_work.Enqueue(work);
            if (s_idle >= s_work.Count)
            {
                Monitor.Pulse(s_gate);
                return;
            }
        }

        Interlocked.Increment(ref s_alive);
        new Thread(Serve) { IsBackground = true, Name = Name }.UnsafeStart();
    }

    private static void Serve()
    {
        while (RunNext())
        {
        }

        Interlocked.Decrement(ref s_alive);
    }

    // A method of its own, so that an idle thread keeps no finished work, and none of its data, alive.
    private static bool RunNext()
    {
        Action? work;
        lock (s_gate)
        {
            while (!s_work.TryDequeue(out work))
            {
                s_idle++;
                var woken = Monitor.Wait(s_gate, IdleMilliseconds);
                s_idle--;
                if (!woken && s_work.Count == 0)
                {
                    return false;
                }
            }
        }

        work();
        return true;
    }
}
