using HistoSort.Diagnostics;
using HistoSort.Host.Terminal;
using HistoSort.Storage.Compression;
using HistoSort.Storage.Output;
using HistoSort.Storage.Stores;

namespace HistoSort.Host.Commands;

/// <summary>The files of <c>--report</c>. They are opened before the sort, so that a bad path wastes none of it.</summary>
internal sealed class ReportFiles : IDisposable
{
    private readonly List<IOutputFile> _files = [];

    public void Open(string path, FileSortOptions job)
    {
        var file = IOutputFile.Open(path, job.Sync);
        _files.Add(file);
        if ((file is OutputFile local ? local.Target : path) is { } target
            && job.Inputs.Append(job.Output).Any(other => other is not (null or "" or "-") && Store.Resolve(other) == target))
        {
            throw new SortException($"--report {path} would replace an input or the output; give the report another name");
        }
    }

    public void Write(SortReport report)
    {
        foreach (var file in _files)
        {
            var isHtml = Codecs.ContentExtension(file.Name).ToUpperInvariant() is ".HTML" or ".HTM";
            Action<SortReport, Stream> write = isHtml ? HtmlReport.Write : JsonReport.Write;
            OutputName.Write(file.Name, file.Stream, stream => write(report, stream));
            file.Commit();
            Messages.Warn(OutputName.Warning(file.Name, isHtml ? ".html" : ".json"));
            Messages.Warn(file.Warning);
        }
    }

    public void Dispose() => _files.ForEach(file => file.Dispose());
}
