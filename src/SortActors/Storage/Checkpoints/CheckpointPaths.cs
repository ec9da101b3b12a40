using HistoSort.Platform;

namespace HistoSort.Storage.Checkpoints;

/// <summary>A checkpoint as the processors are told of it.</summary>
/// <param name="Name">The full path of the user's folder.</param>
/// <param name="Folder">Where the work lies.</param>
/// <param name="Start">Names this start of the job. The names of the files that it writes begin with this.</param>
/// <param name="PartsStaging">Where parts are staged; null if the output is not a folder of parts.</param>
internal sealed record CheckpointPaths(string Name, string Folder, string Start, string? PartsStaging)
{
    /// <summary>A file that the driver has written, which a node must see.</summary>
    public string Probe => Path.Join(Folder, $"{Start}.probe");

    public static CheckpointPaths? Read(BinaryReader reader) => reader.ReadOptional() is { } name
        ? new CheckpointPaths(name, reader.ReadString(), reader.ReadString(), reader.ReadOptional())
        : null;

    public static void Write(BinaryWriter writer, CheckpointPaths? paths)
    {
        writer.WriteOptional(paths?.Name);
        if (paths is not null)
        {
            writer.Write(paths.Folder);
            writer.Write(paths.Start);
            writer.WriteOptional(paths.PartsStaging);
        }
    }
}
