using System.Runtime.InteropServices;
using HistoSort.Platform;

namespace HistoSort.Host.Terminal;

/// <summary>
/// Turns Ctrl-C, SIGTERM and SIGHUP into cancellation. A commit that has begun runs to its end. The command then gets a
/// moment to clean up, and the process ends with the signal's status.
/// </summary>
internal sealed class StopSignals : IDisposable
{
    private const PosixSignal FileTooLarge = (PosixSignal)25;

    private static readonly TimeSpan Grace = TimeSpan.FromMilliseconds(600);

    // Thousands of replaced parts or open uploads take seconds to remove.
    private static readonly TimeSpan GraceToCleanUp = TimeSpan.FromSeconds(10);

    private readonly CancellationTokenSource _stop = new();
    private readonly TaskCompletionSource _ended = new();
    private readonly PosixSignalRegistration?[] _registrations;
    private readonly bool _waitForCommand;

    /// <param name="waitForCommand">The command ends in its own time and with its own exit code, unless a second signal comes.</param>
    public StopSignals(bool waitForCommand)
    {
        _waitForCommand = waitForCommand;
        _registrations =
        [
            PosixSignalRegistration.Create(PosixSignal.SIGINT, Stop),
            PosixSignalRegistration.Create(PosixSignal.SIGTERM, Stop),
            PosixSignalRegistration.Create(PosixSignal.SIGHUP, Stop),

            // A file that passes the size limit then fails its write, and gets a message like any full disk.
            OperatingSystem.IsWindows() ? null : PosixSignalRegistration.Create(FileTooLarge, signal => signal.Cancel = true),
        ];
    }

    public CancellationToken Token => _stop.Token;

    public void CommandEnded()
    {
        _ended.SetResult();
        if (_stop.IsCancellationRequested && !_waitForCommand)
        {
            // Returning from Main would race with the signal for the exit status.
            Thread.Sleep(Timeout.Infinite);
        }
    }

    public void Dispose()
    {
        foreach (var registration in _registrations)
        {
            registration?.Dispose();
        }
    }

    private void Stop(PosixSignalContext signal)
    {
        if (_stop.IsCancellationRequested)
        {
            // A second signal takes its usual course, but not in the middle of a commit.
            CommitGate.OfProcess.Close();
            return;
        }

        _ = _stop.CancelAsync();
        if (_waitForCommand)
        {
            signal.Cancel = true;
            return;
        }

        CommitGate.OfProcess.Close();
        _ended.Task.Wait(CommitGate.OfProcess.NeedsCleanUp ? GraceToCleanUp : Grace);

        // Ctrl-C takes its usual course, so that a calling shell stops its own loop. The other signals would then
        // leave the runtime's sockets in the temporary folder, and no signal ends a container's first process.
        if (signal.Signal != PosixSignal.SIGINT || Environment.ProcessId == 1)
        {
            Environment.Exit(128 + signal.Signal switch { PosixSignal.SIGHUP => 1, PosixSignal.SIGINT => 2, _ => 15 });
        }
    }
}
