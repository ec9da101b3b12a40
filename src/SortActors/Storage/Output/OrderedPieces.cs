using HistoSort.Partitioning;
using HistoSort.Sorting.Memory;

namespace HistoSort.Storage.Output;

/// <summary>
/// Joins pieces that are merged side by side into one stream, for an output that can be written only in order. A piece
/// buffers until its turn. What an earlier attempt wrote is skipped, so nothing is written twice.
/// </summary>
internal sealed class OrderedPieces(PieceStream output, int bufferBytes) : IDisposable
{
    private readonly object _turnGate = new();
    private readonly Lock _outputGate = new();
    private readonly Stack<NativeBuffer> _spares = new();
    private volatile int _turn;
    private long _writtenOfTurn;
    private int _writers;
    private bool _disposed;

    public PieceStream Open(Piece piece, CancellationToken cancellation)
    {
        lock (_turnGate)
        {
            ObjectDisposedException.ThrowIf(_disposed, this);
            _writers++;
            return new Writer(this, piece.Number, cancellation);
        }
    }

    public void Finish()
    {
        lock (_outputGate)
        {
            output.Finish();
        }
    }

    /// <summary>Frees the output once no writer is left; one may be stuck in a pipe that nobody reads.</summary>
    public void Dispose() => Leave(null, dispose: true);

    private void Leave(NativeBuffer? buffer, bool dispose)
    {
        lock (_turnGate)
        {
            (_writers, _disposed) = (_writers - (dispose ? 0 : 1), _disposed || dispose);
            if (buffer is not null)
            {
                _spares.Push(buffer);
            }

            if (!_disposed || _writers > 0)
            {
                return;
            }

            while (_spares.TryPop(out var spare))
            {
                spare.Dispose();
            }
        }

        output.Dispose();
    }

    private NativeBuffer Borrow()
    {
        lock (_turnGate)
        {
            return _spares.TryPop(out var spare) ? spare : new NativeBuffer(bufferBytes);
        }
    }

    private void AwaitTurn(int piece, CancellationToken cancellation)
    {
        using var wake = cancellation.Register(WakeAll);
        lock (_turnGate)
        {
            while (_turn < piece)
            {
                cancellation.ThrowIfCancellationRequested();
                Monitor.Wait(_turnGate);
            }
        }
    }

    private void WakeAll()
    {
        lock (_turnGate)
        {
            Monitor.PulseAll(_turnGate);
        }
    }

    private void Emit(int piece, long position, ReadOnlySpan<byte> bytes, bool last)
    {
        lock (_outputGate)
        {
            if (_turn != piece)
            {
                return;
            }

            if (position + bytes.Length > _writtenOfTurn)
            {
                output.Write(bytes[(int)(_writtenOfTurn - position)..]);
                _writtenOfTurn = position + bytes.Length;
            }

            if (last)
            {
                (_turn, _writtenOfTurn) = (piece + 1, 0);
                WakeAll();
            }
        }
    }

    private sealed class Writer(OrderedPieces owner, int piece, CancellationToken cancellation) : PieceStream
    {
        private NativeBuffer? _buffer;
        private int _buffered;
        private long _position;

        public override void Write(ReadOnlySpan<byte> buffer)
        {
            if (owner._turn < piece && buffer.Length <= (_buffer ??= owner.Borrow()).Length - _buffered)
            {
                buffer.CopyTo(_buffer.Span[_buffered..]);
                _buffered += buffer.Length;
                return;
            }

            Emit(buffer, last: false);
        }

        public override Receipt Finish()
        {
            Emit([], last: true);
            return default;
        }

        protected override void Release() => owner.Leave(_buffer, dispose: false);

        private void Emit(ReadOnlySpan<byte> bytes, bool last)
        {
            if (owner._turn < piece)
            {
                owner.AwaitTurn(piece, cancellation);
            }

            if (_buffered > 0)
            {
                owner.Emit(piece, 0, _buffer!.Span[.._buffered], last: false);
                (_position, _buffered) = (_buffered, 0);
            }

            owner.Emit(piece, _position, bytes, last);
            _position += bytes.Length;
        }
    }
}
