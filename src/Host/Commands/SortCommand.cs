using System.CommandLine;
using System.Text;
using HistoSort.Host.Flags;
using HistoSort.Host.Parsing;
using HistoSort.Host.Terminal;
using HistoSort.Tools.Verification;

namespace HistoSort.Host.Commands;

internal sealed class SortCommand(Command command)
{
    private readonly Option _output = command.AddList(
        "--output", "-o", "FILE", "Write to FILE, which may be an input; .gz, .bgz and .zst are compressed");
    private readonly JobFlags _job = new(command);
    private readonly OperatorFlags _operator = new(command);
    private readonly Option _merge = command.AddSwitch("--merge", "-m", "Merge inputs that are sorted already");
    private readonly CheckFlags _check = new(command);
    private readonly GnuFlags _gnu = new(command);
    private readonly PartsFlags _parts = new(command);
    private readonly Option _checkpoint = command.AddValue(
        "--checkpoint", null, "DIR", "Keep finished work in DIR, so that the same command goes on after a kill");
    private readonly Option _reports = command.AddList(
        "--report", null, "FILE", "Describe the job in FILE.json or FILE.html; may be repeated");

    public static Command Create()
    {
        var command = new Command("sort", "Sort lines as GNU sort does, or tables and binary records by their columns");
        var sort = new SortCommand(command);
        command.SetAction((parsed, cancellation) => Task.FromResult(sort.Run(parsed, cancellation)));
        return command;
    }

    private static SortReport Sort(FileSortOptions options, CancellationToken cancellation)
    {
        using var bar = SortLink.IsActive ? null : ProgressBar.Open(options.Output);
        return FileSort.Sort(options, bar, cancellation);
    }

    private static int Check(FileSortOptions options, CheckMode mode, CancellationToken cancellation)
    {
        var path = options.Inputs is [var only]
            ? only
            : throw new SortException($"extra operand '{options.Inputs[1]}' not allowed with -c; check one file at a time");
        var (disorder, warnings) = OrderCheck.FindFirst(path, options, cancellation);
        Messages.WarnAll(warnings);
        if (disorder is not null && mode == CheckMode.Diagnose)
        {
            var shown = options.Format is LineFormat
                ? disorder.Record
                : Encoding.UTF8.GetBytes(disorder.Key.ReplaceLineEndings(" ") + '\n');
            Messages.WriteRaw([.. Encoding.UTF8.GetBytes($"{SortLink.ProgramName}: {path}:{disorder.Line}: disorder: "), .. shown]);
        }

        return disorder is null ? ExitCode.Success : ExitCode.CheckFailed;
    }

    private int Run(ParseResult parsed, CancellationToken cancellation)
    {
        HashSet<string> said = [];
        var options = _parts.Apply(parsed, _job.Read(parsed)) with
        {
            Output = parsed.Text(_output),
            Count = _operator.Count(parsed),
            Limit = _operator.Limit(parsed),
            Merge = parsed.Has(_merge),
            Checkpoint = parsed.Text(_checkpoint),
            EarlyWarning = warning => Messages.Warn(said.Add(warning) ? warning : null),
            IgnoresCompression = SortLink.IsActive,
        };
        _gnu.Validate(parsed);
        options = _gnu.CompressTemp(parsed) ? options with { CompressTemp = true } : options;
        if (_check.Read(parsed) is not CheckMode.None and var mode)
        {
            return parsed.Has(_output) || (options.Parts ?? options.PartSize) is not null || parsed.Has(_reports) || _gnu.Debug(parsed)
                ? throw new SortException("-c and -C write nothing, so they do not go with -o, --parts, --report or --debug")
                : options.Checkpoint is not null ? throw new SortException("-c and -C have no work to keep; leave out --checkpoint")
                : options.Count || options.Limit is not null
                ? throw new SortException("-c and -C do not go with --count or --limit; check such output with histosort verify")
                : Check(options, mode, cancellation);
        }

        using var reports = new ReportFiles();
        foreach (var path in parsed.All(_reports))
        {
            reports.Open(path, options);
        }

        var report = _gnu.Debug(parsed) ? KeyMarks.SortAndPrint(options, cancellation)
            : SortLink.IsActive && InPlaceOutput.IsNeeded(options.Output) ? InPlaceOutput.Sort(options, cancellation)
            : Sort(options, cancellation);
        Messages.WarnAll(SortLink.IsActive ? [] : report.Warnings.Where(warning => !said.Contains(warning)));
        reports.Write(report);
        return ExitCode.Success;
    }
}
