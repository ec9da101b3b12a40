using System.Runtime.CompilerServices;

namespace HistoSort.Sorting.Kernels.Vectors;

/// <summary>Tables of shuffles that move marked lanes to the end of a vector.</summary>
internal static unsafe class LaneOrders
{
    /// <summary>
    /// For each set of marks, the index of each unit of the shuffled vector, as a byte. The table lives as long as the process.
    /// </summary>
    /// <param name="lanes">The lanes of a vector.</param>
    /// <param name="units">How many of the shuffle's units make a lane.</param>
    public static byte* Create(int lanes, int units)
    {
        var table = (byte*)RuntimeHelpers.AllocateTypeAssociatedMemory(typeof(LaneOrders), (lanes * units) << lanes);
        var next = table;
        for (var marks = 0; marks < 1 << lanes; marks++)
        {
            for (var marked = 0; marked <= 1; marked++)
            {
                for (var unit = 0; unit < lanes * units; unit++)
                {
                    if (((marks >> (unit / units)) & 1) == marked)
                    {
                        *next++ = (byte)unit;
                    }
                }
            }
        }

        return table;
    }
}
