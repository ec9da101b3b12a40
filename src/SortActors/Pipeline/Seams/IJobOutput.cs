namespace HistoSort.Pipeline.Seams;

/// <summary>Where one sort's pieces go, and how they are committed. Disposing it before the commit leaves nothing behind.</summary>
internal interface IJobOutput : IDisposable
{
    /// <summary>The balance that the user asked for, which the report holds the parts to.</summary>
    PartitionOptions Partitioning { get; }

    /// <summary>Nothing needs the job's runs or nodes after the merge, so they can be freed during the commit.</summary>
    bool ReleasesRunsBeforeCommit { get; }

    PieceLayout Layout(Loaded loaded);

    /// <summary>Called once, before the first piece is merged.</summary>
    void Begin(Partition partition);

    /// <summary>Does the slow part of the commit, such as flushing, and changes nothing that others can see.</summary>
    void Prepare(MergedPiece[] pieces, JobLog log, CancellationToken cancellation)
    {
    }

    PartReport[] Commit(MergedPiece[] pieces);
}
