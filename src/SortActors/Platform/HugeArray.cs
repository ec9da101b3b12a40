using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace HistoSort.Platform;

/// <summary>Arrays that are about to be filled. Faulting fresh memory in small pages would cost as much as sorting it.</summary>
internal static unsafe class HugeArray
{
    private const nint HugePage = 2 << 20;

    public static T[] Allocate<T>(int length)
    {
        var array = GC.AllocateUninitializedArray<T>(length);
        var bytes = (nint)length * Unsafe.SizeOf<T>();
        if (bytes >= 4 * HugePage && OperatingSystem.IsLinux())
        {
            fixed (byte* start = &Unsafe.As<T, byte>(ref MemoryMarshal.GetArrayDataReference(array)))
            {
                var first = ((nint)start + HugePage - 1) & -HugePage;
                Libc.AdviseHugePages((void*)first, (nuint)((((nint)start + bytes) & -HugePage) - first));
            }
        }

        return array;
    }
}
