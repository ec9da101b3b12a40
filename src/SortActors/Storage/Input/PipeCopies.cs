using HistoSort.Platform;
using HistoSort.Sorting.Memory;

namespace HistoSort.Storage.Input;

/// <summary>The content of inputs that can be read only once, kept in a temp file for a job that reads them again.</summary>
internal sealed class PipeCopies(IReadOnlyList<string> tempDirectories, bool compresses) : IDisposable
{
    private const int ChunkBytes = 1 << 20;

    private SpillFile? _file;

    /// <summary>Reads an input to its end, and returns what opens its content again.</summary>
    public Func<Stream> Keep(InputFile input, CancellationToken cancellation)
    {
        using var content = input.Take(0);
        var (chunks, buffer) = (new List<Segment>(), new byte[input.Peek(ChunkBytes).Length]);
        for (int read; (read = content.ReadAtLeast(buffer, buffer.Length, throwOnEndOfStream: false)) > 0;)
        {
            cancellation.ThrowIfCancellationRequested();
            _file ??= new SpillFile(tempDirectories is [var first, ..] ? first : Path.GetTempPath()) { Compresses = compresses };
            chunks.Add(_file.Allocate(read, transient: false));
            chunks[^1].Write(0, buffer.AsSpan(0, read));
        }

        return () => new Copy(chunks);
    }

    public void Dispose() => _file?.Dispose();

    private sealed class Copy(List<Segment> chunks) : SequentialStream
    {
        private int _chunk;
        private long _offset;

        public override int Read(Span<byte> buffer)
        {
            if (_chunk == chunks.Count)
            {
                return 0;
            }

            var count = (int)Math.Min(buffer.Length, chunks[_chunk].Length - _offset);
            chunks[_chunk].Read(_offset, buffer[..count]);
            (_chunk, _offset) = _offset + count == chunks[_chunk].Length ? (_chunk + 1, 0) : (_chunk, _offset + count);
            return count;
        }
    }
}
