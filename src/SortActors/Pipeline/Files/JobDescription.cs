using HistoSort.Platform;
using HistoSort.Records;
using HistoSort.Records.Hive;
using HistoSort.Sorting.Operators;
using HistoSort.Storage.Checkpoints;
using HistoSort.Storage.Compression;
using HistoSort.Storage.Input;
using HistoSort.Storage.Output;

namespace HistoSort.Pipeline.Files;

/// <summary>All that a processor must know of a file job, wherever it runs.</summary>
/// <param name="Format">The records.</param>
/// <param name="Operator">What is made of the sorted records.</param>
/// <param name="Parts">Pieces are parts, which need their keys and checksums.</param>
/// <param name="Sizing">Its memory.</param>
/// <param name="Sources">For each input, the file if the processor may open it itself.</param>
/// <param name="Output">The output, if nodes write it themselves.</param>
internal sealed record JobDescription(
    RecordFormat Format, MergeOperator Operator, bool Parts, Sizing Sizing, IReadOnlyList<FileSource?> Sources, SharedOutput? Output)
{
    public CheckpointPaths? Checkpoint { get; init; }

    public bool CompressTemp { get; init; }

    /// <summary>For each input, what its Hive partition adds to its rows or puts before their keys; empty without partitions.</summary>
    public IReadOnlyList<(AddedCells? Cells, byte[] KeyPrefix)> Partitions { get; init; } = [];

    /// <summary>The compression of the parts, if they are encoded on trial before they are written.</summary>
    public Codec? TrialCodec { get; init; }

    public static JobDescription Read(BinaryReader reader) => new(
        RecordFormats.Load(reader.ReadString(), reader.ReadBlob()),
        MergeOperator.Read(reader),
        reader.ReadBoolean(),
        new Sizing(reader.ReadInt64(), reader.ReadInt32(), reader.ReadInt64()),
        reader.ReadList(() =>
            reader.ReadOptional() is { } name
                ? new FileSource(name, reader.ReadString(), reader.ReadInt64(), reader.ReadInt64(), (Codec)reader.ReadByte())
                {
                    Version = reader.ReadOptional(),
                }
                : null),
        SharedOutput.Read(reader))
    {
        Checkpoint = CheckpointPaths.Read(reader),
        CompressTemp = reader.ReadBoolean(),
        Partitions = reader.ReadList(() => (AddedCells.Read(reader), reader.ReadBlob())),
        TrialCodec = reader.ReadBoolean() ? (Codec)reader.ReadByte() : null,
    };

    public void Write(BinaryWriter writer)
    {
        writer.Write(Format.Name);
        writer.WriteBlob(RecordFormats.Save(Format));
        Operator.Write(writer);
        writer.Write(Parts);
        writer.Write(Sizing.SplitBytes);
        writer.Write(Sizing.BlockBytes);
        writer.Write(Sizing.ScratchBytes);
        writer.WriteList(Sources, source =>
        {
            writer.WriteOptional(source?.Name);
            if (source is not null)
            {
                writer.Write(source.Path);
                writer.Write(source.Size);
                writer.Write(source.Modified);
                writer.Write((byte)source.Codec);
                writer.WriteOptional(source.Version);
            }
        });
        SharedOutput.Write(writer, Output);
        CheckpointPaths.Write(writer, Checkpoint);
        writer.Write(CompressTemp);
        writer.WriteList(Partitions, partition =>
        {
            AddedCells.Write(writer, partition.Cells);
            writer.WriteBlob(partition.KeyPrefix);
        });
        writer.Write(TrialCodec is not null);
        writer.Write(TrialCodec is { } codec ? [(byte)codec] : []);
    }
}
