using System.Runtime.InteropServices;
using HistoSort.Platform;
using ZstdSharp.Unsafe;

namespace HistoSort.Storage.Compression;

/// <summary>Reads zstd frames until something else follows. The library's own stream would not say where that is.</summary>
internal sealed unsafe class ZstdReader(LookaheadStream source) : SequentialStream
{
    private readonly Context _context = new();
    private bool _inFrame = true;

    public override int Read(Span<byte> buffer)
    {
        while (_inFrame || source.Peek(4).AsSpan() is [0x28, 0xB5, 0x2F, 0xFD, ..] or [>= 0x50 and <= 0x5F, 0x2A, 0x4D, 0x18, ..])
        {
            ReadOnlySpan<byte> stored = source.Peek(1);
            fixed (byte* from = stored, to = buffer)
            {
                var input = new ZSTD_inBuffer_s { src = from, size = (nuint)stored.Length };
                var output = new ZSTD_outBuffer_s { dst = to, size = (nuint)buffer.Length };
                _inFrame = _context.Decompress(&output, &input);
                source.Skip((int)input.pos);
                if (output.pos > 0)
                {
                    return (int)output.pos;
                }
            }

            if (_inFrame && stored.IsEmpty)
            {
                throw new EndOfStreamException();
            }
        }

        return 0;
    }

    protected override void Release() => _context.Dispose();

    private sealed class Context : SafeHandle
    {
        public Context()
            : base(0, ownsHandle: true)
        {
            handle = Methods.ZSTD_createDCtx() is not null and var context ? (nint)context : throw new InsufficientMemoryException();

            // The library stops at 128 MiB unless it is asked for more, and --long=31 writes a window of 2 GiB.
            Methods.ZSTD_DCtx_setParameter(context, ZSTD_dParameter.ZSTD_d_windowLogMax, Environment.Is64BitProcess ? 31 : 30);
        }

        public override bool IsInvalid => handle == 0;

        /// <summary>Stops at the end of a frame, and returns whether that is still to come.</summary>
        public bool Decompress(ZSTD_outBuffer_s* output, ZSTD_inBuffer_s* input)
        {
            var held = false;
            DangerousAddRef(ref held);
            try
            {
                var result = Methods.ZSTD_decompressStream((ZSTD_DCtx_s*)handle, output, input);
                return Methods.ZSTD_getErrorCode(result) switch
                {
                    ZSTD_ErrorCode.ZSTD_error_no_error => result != 0,
                    ZSTD_ErrorCode.ZSTD_error_memory_allocation => throw new InsufficientMemoryException(),
                    ZSTD_ErrorCode.ZSTD_error_dictionary_wrong =>
                        throw new UndecodableException("it needs a zstd dictionary", "zstd -dc -D DICTIONARY FILE"),
                    _ => throw new InvalidDataException(),
                };
            }
            finally
            {
                DangerousRelease();
            }
        }

        protected override bool ReleaseHandle() => Methods.ZSTD_freeDCtx((ZSTD_DCtx_s*)handle) == 0;
    }
}
