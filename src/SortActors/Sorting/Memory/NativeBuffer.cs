using System.Diagnostics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using HistoSort.Platform;

namespace HistoSort.Sorting.Memory;

/// <summary>Uninitialized memory outside the GC heap, so that it is given back at once and can use huge pages.</summary>
internal sealed unsafe partial class NativeBuffer : IDisposable
{
    /// <summary>Bytes past the end that a kernel may read or overwrite with a whole vector.</summary>
    public const int Padding = 64;

    // Below this the allocator's own pools are cheaper than a mapping.
    private const int MapFrom = 128 << 10;
    private const int HugePage = 2 << 20;

    private static long s_live;

    private void* _block;
    private nuint _mapped;
    private int _discarded;

    public NativeBuffer(int length)
    {
        ArgumentOutOfRangeException.ThrowIfNegative(length);
        Allocate(length);
    }

    /// <summary>Bytes held by all buffers of the process.</summary>
    public static long LiveBytes => Interlocked.Read(ref s_live);

    public byte* Pointer { get; private set; }

    public int Length { get; private set; }

    public Span<byte> Span
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => new(Pointer, Length);
    }

    public Span<T> As<T>() where T : unmanaged => new(Pointer, Length / sizeof(T));

    /// <summary>Makes room for <paramref name="length"/> bytes, keeping the first <paramref name="keep"/>.</summary>
    public void Grow(int length, int keep = 0)
    {
        if (length <= Length)
        {
            return;
        }

        var old = Span;
        var start = Pointer;
        var block = _block;
        var mapped = _mapped;
        Allocate(length);
        old[..keep].CopyTo(Span);
        Bounds.Remove(start, old.Length);
        Free(block, mapped, old.Length);
    }

    /// <summary>
    /// Gives the system the whole huge pages among the first <paramref name="length"/> bytes, where it takes them. Their content is lost.
    /// Pages that an earlier call gave are left alone.
    /// </summary>
    public void DiscardStart(int length)
    {
        Debug.Assert((uint)length <= Length);
        var end = length & -HugePage;
        if (_mapped > 0 && end > _discarded)
        {
            Libc.Discard(Pointer + _discarded, (nuint)(end - _discarded));
            _discarded = end;
        }
    }

    /// <summary>Its first bytes as a stream, which must not outlive it.</summary>
    public Stream OpenRead(int length) => new UnmanagedMemoryStream(Pointer, length);

    public void Dispose()
    {
        Bounds.Remove(Pointer, Length);
        Free(_block, _mapped, Length);
        _block = Pointer = null;
        Length = 0;
    }

    private void Allocate(int length)
    {
        var size = (nuint)length + Padding;
        Bounds.MakeRoom(ref size);
        if (length >= MapFrom && OperatingSystem.IsLinux())
        {
            const int ReadWrite = 3, PrivateAnonymous = 0x22;
            nuint alignment = length >= HugePage ? HugePage : 1u;
            var block = Map(null, size + alignment, ReadWrite, PrivateAnonymous, -1, 0);
            if (block == (void*)-1)
            {
                throw new InsufficientMemoryException();
            }

            _block = block;
            _mapped = size + alignment;
            Pointer = (byte*)(((nuint)block + alignment - 1) & ~(alignment - 1));
            if (length >= HugePage)
            {
                Libc.AdviseHugePages(Pointer, size);
            }
        }
        else
        {
            _block = Pointer = (byte*)NativeMemory.Alloc(size);
            _mapped = 0;
        }

        Length = length;
        _discarded = 0;
        Bounds.Add(Pointer, length);
        Interlocked.Add(ref s_live, length);
    }

    private static void Free(void* block, nuint mapped, int length)
    {
        if (block is null)
        {
            return;
        }

        if (mapped == 0)
        {
            NativeMemory.Free(block);
        }
        else
        {
            _ = Unmap(block, mapped);
        }

        Interlocked.Add(ref s_live, -length);
    }

    [LibraryImport("libc", EntryPoint = "mmap")]
    private static partial void* Map(void* address, nuint length, int protection, int flags, int file, nint offset);

    [LibraryImport("libc", EntryPoint = "munmap")]
    private static partial int Unmap(void* address, nuint length);
}
