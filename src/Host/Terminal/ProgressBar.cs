using System.Text;
using HistoSort.Platform;
using Microsoft.Win32.SafeHandles;

namespace HistoSort.Host.Terminal;

/// <summary>One line on a terminal with the phase, its rate and the time left in it. Disposing it wipes the line.</summary>
/// <param name="draw">Writes to the terminal.</param>
/// <param name="clock">The source of time.</param>
/// <param name="lastPhase">The bar goes away after this phase.</param>
/// <param name="columns">The terminal's width, which may change. A line that wrapped could not be drawn over.</param>
internal sealed class ProgressBar(Action<string> draw, TimeProvider clock, SortPhase lastPhase, Func<int>? columns = null)
    : IProgress<SortProgress>, IDisposable
{
    private const int Cells = 20;

    private static readonly TimeSpan Interval = TimeSpan.FromMilliseconds(100);

    private readonly Lock _gate = new();
    private SortPhase _phase;
    private long _phaseStart = clock.GetTimestamp();
    private long _lastReport = clock.GetTimestamp();
    private long _lastDraw = clock.GetTimestamp();
    private int _width;
    private bool _closed;

    /// <summary>A bar on standard error, or null if that is not a terminal.</summary>
    /// <param name="output">Unless it is a file, its records or their reader may need the screen, so the bar goes before the merge.</param>
    public static ProgressBar? Open(string? output) => Console.IsErrorRedirected
        ? null
        : new ProgressBar(
            text => Messages.WriteRaw(Encoding.ASCII.GetBytes(text)),
            TimeProvider.System,
            IsFile(output) ? SortPhase.Commit : SortPhase.Partition,
            TerminalWidth.Get);

    // Some terminals wrap as soon as the last column is written.
    private int Room => Math.Max(0, (columns?.Invoke() ?? int.MaxValue) - 1);

    public void Report(SortProgress value)
    {
        lock (_gate)
        {
            if (value.Phase > lastPhase)
            {
                Dispose();
            }

            if (value.Phase != _phase)
            {
                (_phase, _phaseStart) = (value.Phase, _lastReport);
            }

            _lastReport = clock.GetTimestamp();
            if (!_closed && clock.GetElapsedTime(_lastDraw) >= Interval)
            {
                _lastDraw = _lastReport;
                var room = Room;
                var line = Fit(Describe(value, clock.GetElapsedTime(_phaseStart).TotalSeconds), room).PadRight(Math.Min(_width, room));
                _width = line.Length;
                draw('\r' + line);
            }
        }
    }

    public void Dispose()
    {
        lock (_gate)
        {
            if (_width > 0)
            {
                draw($"\r{new string(' ', Math.Min(_width, Room))}\r");
            }

            (_width, _closed) = (0, true);
        }
    }

    private static bool IsFile(string? path)
    {
        if (path is not null)
        {
            var kind = FileKind.Missing;
            IoError.Ignore(() => kind = FileStatus.Of(path).Kind);
            return kind != FileKind.Special;
        }

        if (OperatingSystem.IsWindows())
        {
            return Console.IsOutputRedirected;
        }

        using var output = new FileStream(new SafeFileHandle(1, ownsHandle: false), FileAccess.Write, bufferSize: 0);
        return output.CanSeek;
    }

    private static string Fit(string[] forms, int room) => Array.Find(forms, form => form.Length <= room) ?? forms[^1][..room];

    /// <summary>The line, and then ever shorter forms of it.</summary>
    private static string[] Describe(SortProgress progress, double seconds)
    {
        var name = progress.Phase.ToString().ToLowerInvariant().PadRight(10);
        var perSecond = progress.Done / Math.Max(seconds, 1e-3);
        var rate = progress.Phase == SortPhase.Partition ? $"{perSecond:F0} splitters/s" : $"{perSecond / 1e6:F1} MB/s";
        if (progress.Total is not (> 0 and var total))
        {
            return progress.Done == 0 ? [name] : [$"{name}{progress.Done / 1e6:F0} MB  {rate}", $"{name}{progress.Done / 1e6:F0} MB"];
        }

        var share = Math.Clamp((double)progress.Done / total, 0, 1);
        var percent = $"{(int)(share * 100),3}%";
        var bar = $"{name}[{new string('#', (int)(share * Cells)).PadRight(Cells, '-')}] {percent}";
        if (share == 0)
        {
            return [bar, name + percent, percent];
        }

        var left = (long)Math.Ceiling(seconds * (1 - share) / share);
        var time = $"{left / 60}:{left % 60:D2} left";
        return [$"{bar}  {rate}  {time}", $"{bar}  {time}", $"{name}{percent}  {time}", name + percent, percent];
    }
}
