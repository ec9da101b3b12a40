namespace HistoSort.Storage.Output;

/// <summary>Whoever read the output has closed the pipe. That is no fault to report.</summary>
internal sealed class OutputClosedException() : SortException("the reader of the output has closed it");
