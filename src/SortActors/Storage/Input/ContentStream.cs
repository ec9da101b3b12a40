using HistoSort.Platform;
using HistoSort.Storage.Compression;

namespace HistoSort.Storage.Input;

/// <summary>An input's bytes after decompression, with errors that name it.</summary>
internal sealed class ContentStream(string name, Codec codec, Stream stored) : SequentialStream
{
    private readonly Stream _content = codec.Decompress(stored);

    public override int Read(Span<byte> buffer)
    {
        try
        {
            return _content.Read(buffer);
        }
        catch (InvalidDataException error)
        {
            throw new SortException($"{IoError.InputName(name)}: {Explain(error.Message)}", error);
        }
        catch (Exception error) when (IoError.Is(error))
        {
            throw IoError.Reading(name, error);
        }
    }

    protected override void Release() => _content.Dispose();

    private string Explain(string fault) => fault switch
    {
        BgzfReader.NoEndMarker => $"{fault}, so it was probably cut short; restore it, or pipe it in with 'gzip -dc FILE' if it is whole",
        ZstdReader.NeedsDictionary => $"{fault}; pipe it in with 'zstd -dc -D DICTIONARY FILE'",
        ConcatenatedReader.UnknownFilter => $"{fault}; pipe it in with 'xz -dc FILE'",
        _ when Codecs.Of(name) == Codec.None => $"its {codec.Extension()} data is damaged or cut short; restore the file",
        _ => $"the data is damaged, cut short or not {codec.Extension()} at all; restore the file, or rename it if it is not compressed",
    };
}
