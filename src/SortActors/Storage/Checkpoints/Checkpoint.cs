using System.IO.Hashing;
using System.Text;
using HistoSort.Platform;
using HistoSort.Storage.Input;
using HistoSort.Storage.Output;
using HistoSort.Storage.Output.FileSystem;
using HistoSort.Storage.Stores;

namespace HistoSort.Storage.Checkpoints;

/// <summary>
/// The driver's side of a checkpoint. It decides whether saved work belongs to this job, and removes it after the commit. The
/// processors save and load the work themselves, through <see cref="SavedWork"/>.
/// </summary>
internal sealed class Checkpoint : IDisposable
{
    private const string HeaderName = "job";

    private readonly FileSortOptions _given;
    private readonly CheckpointFolder _folder;
    private readonly CheckpointHeader? _saved;
    private readonly WorkIndex? _index;
    private readonly string? _fault;
    private readonly bool _hasCommitted;
    private bool _hasStarted;

    private Checkpoint(FileSortOptions options, CheckpointFolder folder, CancellationToken cancellation)
    {
        (_given, _folder) = (options, folder);
        (_saved, _fault) = folder.IsEmpty ? default : CheckpointHeader.Read(folder[HeaderName]);
        if (_saved is not null && !Directory.Exists(Path.Join(folder[_saved.Generation], SavedParts.FolderName)))
        {
            (_saved, _fault) = (null, CheckpointHeader.Damaged);
        }

        _index = _saved is null ? null : WorkIndex.Read(folder[_saved.Generation], path => path);
        _hasCommitted = options is { Parts: not null, Overwrite: false } && HasCommitted(cancellation);
    }

    /// <summary>The options to run with: the same random order as before, and leave to replace the parts of its own commit.</summary>
    public FileSortOptions Options => _given with
    {
        Overwrite = _given.Overwrite || _hasCommitted,
        Format = _given.Format is LineFormat lines
            ? lines.WithSalt(XxHash128.Hash(Encoding.UTF8.GetBytes(_folder.Id)))
            : _given.Format,
    };

    private string Name => _given.Checkpoint!;

    /// <summary>Takes the checkpoint that the options name, before any input is read; null if they name none.</summary>
    /// <exception cref="SortException">The job cannot be resumed, is running already, or cannot write there.</exception>
    public static Checkpoint? Claim(FileSortOptions options, CancellationToken cancellation) =>
        options.Checkpoint is not { } name ? null : IoError.WhileWriting(name, () =>
        {
            ThrowIfNotResumable(options);

            // A job is known by its output, so jobs that share the folder leave each other's work alone.
            var key = options.Output is { } output ? JobIdentity.FullName(output)
                : string.Concat(options.Inputs.Select(input => JobIdentity.FullName(input) + '\0'));
            var folder = CheckpointFolder.Claim(RealPath.Of(name), key, cancellation) ?? throw new SortException(
                $"a job with the same output is running, and holds the checkpoint in {name}; let it end or stop it, and try again");
            try
            {
                return new Checkpoint(options, folder, cancellation);
            }
            catch
            {
                folder.Dispose();
                throw;
            }
        });

    /// <summary>Takes the saved work up, or else starts from nothing. So does a job that starts over by itself, and calls again.</summary>
    /// <param name="inputs">The inputs as they are now.</param>
    /// <param name="layout">The layout that the job would choose, and then the one to use.</param>
    /// <param name="partsStaging">The folder in which parts are staged, if they are.</param>
    /// <param name="warn">Told what is not taken up, and why.</param>
    public CheckpointPaths Start(InputSet inputs, ref SplitLayout layout, string? partsStaging, Action<string> warn)
    {
        if (inputs.Files.FirstOrDefault(file => file.Source is null && !file.Peek(1).IsEmpty) is { } unsized)
        {
            throw ReadOnce(unsized.Name);
        }

        var (identity, chosen) = (JobIdentity.Of(_given, inputs), layout);
        var header = IoError.WhileWriting(
            Name, () => (_hasStarted ? null : Resume(identity, warn + _given.EarlyWarning)) ?? StartOver(identity, chosen));
        (_hasStarted, _folder.IsKept, layout) = (true, true, header.Layout);
        var paths = new CheckpointPaths(RealPath.Of(Name), _folder[header.Generation], NewId(), partsStaging);
        IoError.WhileWriting(Name, () => Disk.Instance.WriteAll(paths.Probe, flush: false, _ => { }));
        return paths;
    }

    /// <summary>For a job that only merges its inputs, and so has nothing to save.</summary>
    public void Forgo(Action<string> warn)
    {
        _folder.IsKept = false;
        (warn + _given.EarlyWarning)("-m into one file makes no runs or parts, so --checkpoint keeps nothing and a killed job starts over");
    }

    /// <summary>Removes it once the job has committed, and adds a warning to the report if it cannot.</summary>
    public SortReport Remove(SortReport report)
    {
        try
        {
            _folder.IsKept = false;
            _folder.DeleteRuns();
            _folder.Clear();
            return report;
        }
        catch (Exception error) when (IoError.Is(error))
        {
            var warning = $"the output is complete, but its checkpoint in {Name} cannot be removed: {IoError.Reason(error)}";
            return report with { Warnings = [.. report.Warnings, warning] };
        }
    }

    public void Dispose() => _folder.Dispose();

    private static string NewId() => Guid.NewGuid().ToString("N")[..12];

    private static SortException ReadOnce(string input) => new(
        $"{IoError.InputName(input)} is not a regular file, so a later run could not tell if it has the same bytes; "
        + "save it to a file and name that, or leave out --checkpoint");

    private static void ThrowIfNotResumable(FileSortOptions options)
    {
        static bool IsPipe(string input) =>
            input == "-" || IoError.WhileReading(input, () => Store.Status(input)).Kind == FileKind.Special;
        static string Within(string path) => Path.TrimEndingDirectorySeparator(JobIdentity.FullName(path)) + Path.DirectorySeparatorChar;
        if (options.Inputs.DefaultIfEmpty("-").FirstOrDefault(IsPipe) is { } pipe)
        {
            throw ReadOnce(pipe);
        }

        var problem = options switch
        {
            { Checkpoint: "" } => "--checkpoint needs the name of a folder",
            _ when Store.IsObject(options.Checkpoint) => $"{options.Checkpoint} is in a store; --checkpoint names a folder on a disk",
            { Cluster.SharedFiles: false } => "on a cluster the nodes write the checkpoint; add --shared-files, or leave out --checkpoint",
            _ when File.Exists(options.Checkpoint) => $"{options.Checkpoint} is a file; --checkpoint names a folder",
            { Output: { } output } when Within(options.Checkpoint!).StartsWith(Within(output), StringComparison.Ordinal) =>
                $"the checkpoint {options.Checkpoint} lies in the output {output}; name a folder outside it",
            _ => null,
        };
        if (problem is not null)
        {
            throw new SortException(problem);
        }
    }

    private CheckpointHeader? Resume(JobIdentity identity, Action<string> warn)
    {
        if ((_saved is null ? _fault : identity.ChangeSince(_saved.Identity)) is { } fault)
        {
            warn(_hasCommitted
                ? throw new SortException($"{_given.Output} is not empty, and {fault} since it was written; add --overwrite to replace it")
                : $"the checkpoint in {Name} cannot be used, since {fault}; starting over");
            return null;
        }

        if (_index?.IsDamaged == true)
        {
            warn(SavedWork.DamageWarning(RealPath.Of(Name)));
        }

        if (_saved is null && _folder.FindOther() is { } other)
        {
            warn($"{other} is the checkpoint of a job with another output, and is left alone; this job starts from the beginning");
        }

        return _saved;
    }

    private CheckpointHeader StartOver(JobIdentity identity, SplitLayout layout)
    {
        _folder.Clear();
        var header = new CheckpointHeader(identity, layout, NewId());
        var work = _folder[header.Generation];

        // Runs are as private as spill files, unless nodes must read them, which may run as other users.
        _ = OperatingSystem.IsWindows() || _given.Cluster is not null
            ? Directory.CreateDirectory(work)
            : Directory.CreateDirectory(work, UnixFileMode.UserRead | UnixFileMode.UserWrite | UnixFileMode.UserExecute);
        Directory.CreateDirectory(Path.Join(work, SavedParts.FolderName));
        header.Write(_folder[HeaderName]);
        return header;
    }

    /// <summary>Whether the job was killed in or after its commit, so that the output folder holds the very parts that are saved.</summary>
    private bool HasCommitted(CancellationToken cancellation)
    {
        if (_index is null)
        {
            return false;
        }

        Recovery.Finish(Disk.Instance, _given.Output!, _given.Output!, cancellation);
        try
        {
            var saved = SavedParts.Checksums(_index).Select(Checksum.Text).ToHashSet();
            return Manifest.Read(_given.Output!).Parts.All(part => saved.Contains(part.Checksum));
        }
        catch (SortException)
        {
            return false;
        }
    }
}
