using HistoSort.Platform;
using HistoSort.Storage.Compression;

namespace HistoSort.Storage.Input;

/// <summary>An input's bytes after decompression, with errors that name it.</summary>
internal sealed class ContentStream(string name, Codec codec, Stream stored) : SequentialStream
{
    private readonly Stream _content = codec.Decompress(stored);

    /// <summary>A warning if the content has ended and may not be whole.</summary>
    public string? Doubt => _content is MemberReader { MayBeCut: true }
        ? $"{IoError.InputName(name)}: its last line has no end, and .Z data cannot show whether it was cut short; check that line"
        : null;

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
        catch (UndecodableException error)
        {
            throw new SortException($"{IoError.InputName(name)}: {error.Message}", error);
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
        _ when _content is MemberReader { Codec: var met } && met != Codecs.Of(name) =>
            $"its {met.Extension()} data is damaged, cut short or followed by other bytes; restore the file",
        _ => $"the data is damaged, cut short, followed by other bytes or not {codec.Extension()} at all; "
            + "restore the file, or rename it if it is not compressed",
    };
}
