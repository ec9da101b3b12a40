using HistoSort.Storage.Input;
using HistoSort.Storage.Output;

namespace HistoSort.Pipeline.Files;

/// <summary>
/// The place that a job writes to. It is opened before any input is read, so that a path which cannot be written costs no work and
/// uses up no pipe. What goes into it depends on the inputs' format, and is settled later.
/// </summary>
internal sealed class OutputTarget(FileSortOptions options, CancellationToken cancellation) : IDisposable
{
    private readonly IDisposable _place = options.Parts is null
        ? IOutputFile.Open(options.Output, options.Sync, options.OutputStream, cancellation)
        : PartsTarget.Open(
            options.Output!, new FolderOptions(options.Overwrite, options.Sync || options.Cluster?.SharedFiles == true), cancellation);

    /// <summary>The output of a job that sorts. Disposing either disposes the place.</summary>
    public FileOutput ForSort(InputSet inputs, int processors, long memory) => _place is PartsTarget folder
        ? new PartsOutput(options, folder, inputs, processors, memory)
        : new SingleOutput(options, (IOutputFile)_place, inputs.Format, processors, memory, sizesKnown: options.Operator.KeepsAll);

    /// <summary>The output of a job that only merges, which runs in this process and writes one file.</summary>
    public FileOutput ForMerge(InputSet inputs, long memory) =>
        new SingleOutput(options with { Cluster = null }, (IOutputFile)_place, inputs.Format, 1, memory, sizesKnown: false);

    public void Dispose() => _place.Dispose();
}
