using HistoSort.Records;
using HistoSort.Sorting.Operators;
using HistoSort.Storage.Compression;
using HistoSort.Storage.Input;
using HistoSort.Storage.Output;

namespace HistoSort.Pipeline.Files;

/// <summary>Looks at the names of a job's inputs and output before any work, for those that would mislead.</summary>
internal static class FileNames
{
    /// <exception cref="SortException">The output cannot be what its name says, or would be read back as an input.</exception>
    public static void Check(FileSortOptions options, InputSet inputs, JobLog log)
    {
        if (options.Operator.EqualKeys != EqualKeys.KeepFirst && inputs.RepeatWarning() is { } repeat)
        {
            log.Warn(repeat);
        }

        if (options.Output is { } output && CheckOutput(Path.TrimEndingDirectorySeparator(output), options, inputs, log) is { } format)
        {
            log.Warn(format);
        }
    }

    private static string? CheckOutput(string output, FileSortOptions options, InputSet inputs, JobLog log)
    {
        var replaced = new ReplacedInputs(inputs, output, options.Parts is not null);
        replaced.ThrowIfInInputFolder(options.Inputs);
        if (inputs.Layout is not null)
        {
            replaced.ThrowIfLeftInLayout();
        }
        else if (options is { Parts: not null, Overwrite: true } && replaced.LeftBesideParts(options.Inputs) is { } left)
        {
            log.Warn(left);
        }

        if (options.IgnoresCompression)
        {
            return null;
        }

        // a.parquet.snappy names the compression inside the file, and words.br that was read as plain text names a country.
        var first = inputs.Files[0];
        var isNoPromise = ForeignFormat.OfName(output) is { } form
            && (inputs.Format is IContainerFormat
                ? Path.GetFileNameWithoutExtension(output).EndsWith(inputs.Format.Extension, StringComparison.OrdinalIgnoreCase)
                : first.Source?.Codec == Codec.None && form == ForeignFormat.OfName(first.Name));
        if (!isNoPromise)
        {
            OutputName.CheckCompression(output);
        }

        return options.Parts is null
            ? OutputName.CheckFormat(output, inputs.Format, first.Extension) ?? OutputName.CheckLink(output)
            : null;
    }
}
