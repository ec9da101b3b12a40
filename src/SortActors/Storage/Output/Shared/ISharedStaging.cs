using HistoSort.Partitioning;

namespace HistoSort.Storage.Output;

/// <summary>The driver's side of an output that the nodes write themselves.</summary>
internal interface ISharedStaging
{
    /// <summary>What the nodes are told of it.</summary>
    SharedOutput Output { get; }

    /// <summary>The least size of each piece but the last, where pieces make up one output.</summary>
    long LeastPieceBytes => 0;

    /// <summary>The most pieces that can make up one output.</summary>
    int MostPieces => int.MaxValue;

    /// <summary>Prepares the one output that these pieces will be written into at their offsets.</summary>
    void CreateWhole(ReadOnlyMemory<byte> header, long recordBytes, int pieces);

    /// <summary>Answers what an <see cref="ISharedWriter"/> asks.</summary>
    void Answer(BinaryReader question, BinaryWriter answer);

    /// <summary>Holds what is stored to what the writers reported, and returns the path of the first piece's file.</summary>
    /// <param name="receipts">What the writer of each piece reported, in order.</param>
    /// <param name="cancellation">Stops the reading.</param>
    /// <exception cref="SortException">A piece is missing or differs.</exception>
    string Verify(IReadOnlyList<Receipt> receipts, CancellationToken cancellation);
}

/// <summary>A node's side of an output that it writes itself.</summary>
internal interface ISharedWriter
{
    /// <summary>Refuses the job before any work, if this node cannot write the output that the driver will commit.</summary>
    void Prove();

    /// <summary>Starts a piece. Its receipt has the checksum of the stored bytes.</summary>
    PieceStream Open(Piece piece, FileEncoding encoding, CancellationToken cancellation);

    /// <summary>The job is over on this node.</summary>
    void Leave()
    {
    }
}

/// <summary>Puts a question to <see cref="ISharedStaging.Answer"/>, and waits.</summary>
internal delegate BinaryReader AskDriver(Action<BinaryWriter> question);
