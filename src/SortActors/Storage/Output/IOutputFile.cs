using HistoSort.Storage.Compression;
using HistoSort.Storage.Stores;

namespace HistoSort.Storage.Output;

/// <summary>The place of one output, which appears whole or not at all. Disposing it before the commit leaves nothing behind.</summary>
internal interface IOutputFile : IDisposable
{
    string Name { get; }

    /// <summary>Writes the bytes as stored, from the start.</summary>
    Stream Stream { get; }

    /// <summary>What the commit could not keep of the old file.</summary>
    string? Warning { get; }

    /// <summary>Opens a file, an object, or for null standard output.</summary>
    /// <exception cref="SortException">It cannot be written.</exception>
    static IOutputFile Open(string? path, bool sync = false, Stream? standardOutput = null, CancellationToken cancellation = default) =>
        Store.IsObject(path) ? new OutputObject(path!, cancellation) : new OutputFile(path, sync, standardOutput: standardOutput);

    /// <summary>Whether the nodes of this cluster write it themselves.</summary>
    bool IsWrittenByNodes(ClusterOptions? cluster);

    /// <summary>Hands the writing over to the nodes.</summary>
    ISharedStaging Share(bool atOffsets, Codec codec);

    /// <summary>Tells it the job's memory, and returns how much of that writing will take.</summary>
    long TakeBuffers(long memory) => 0;

    /// <summary>Tells it about how many bytes <see cref="Stream"/> will get.</summary>
    void Expect(long bytes)
    {
    }

    /// <summary>Does all that takes time, and all that is likely to fail, without touching the old file.</summary>
    /// <param name="staged">What <see cref="ISharedStaging.Verify"/> returned, if the nodes wrote it.</param>
    void Prepare(string? staged = null);

    void Commit();
}
