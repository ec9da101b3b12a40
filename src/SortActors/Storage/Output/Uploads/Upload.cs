using HistoSort.Platform;
using HistoSort.Storage.Stores;

namespace HistoSort.Storage.Output;

/// <summary>A multipart upload. Nobody sees its object until it is completed, so it is the staging of an output.</summary>
/// <param name="Name">Its object.</param>
/// <param name="Id">The store's name for it.</param>
internal sealed record Upload(ObjectName Name, string Id)
{
    /// <summary>S3's limit on the parts of an upload.</summary>
    public const int MostParts = 10_000;

    /// <summary>S3's limit on the size of each part but the last.</summary>
    public const int LeastPartBytes = 5 << 20;

    public const int UsualPartBytes = 8 << 20;

    /// <summary>Makes the object. It may be called again, such as after a lost reply: the mark then shows whose object is there.</summary>
    public void Complete(ObjectStore store, IReadOnlyList<UploadedPart> parts, string mark)
    {
        try
        {
            Blocking.Wait(store.Client.CompleteAsync(Name, Id, parts, CancellationToken.None));
        }
        catch (StoreException)
        {
            if (Blocking.Wait(store.Client.FindAsync(Name, CancellationToken.None))?.Mark != mark)
            {
                throw;
            }
        }
    }
}

/// <summary>The part numbers of an upload that one piece may use. Numbers need only rise, so those left over do no harm.</summary>
internal sealed record UploadSlot(Upload Upload, int FirstPart = 1, int Parts = Upload.MostParts)
{
    public static UploadSlot Read(BinaryReader reader) =>
        new(new Upload(ObjectName.Parse(reader.ReadString()), reader.ReadString()), reader.ReadInt32(), reader.ReadInt32());

    public void Write(BinaryWriter writer)
    {
        writer.Write(Upload.Name.ToString());
        writer.Write(Upload.Id);
        writer.Write(FirstPart);
        writer.Write(Parts);
    }
}
