using System.Numerics;
using System.Runtime.CompilerServices;

namespace HistoSort.Records.Curves;

/// <summary>
/// Turns a Morton code into a place on the Hilbert curve. At each level the curve visits the corners of a cube in Gray code order, and
/// the cube is mirrored and turned so that the curve enters it where it left the one before. Mirroring is an exclusive or, so a table
/// needs a row only for each turn, and one look-up takes as many levels as fit a byte.
/// </summary>
internal sealed class HilbertIndex
{
    private readonly int _columns;
    private readonly int _stepBits;
    private readonly int _bits;
    private readonly Step[] _steps;

    public HilbertIndex(int columns, int levels)
    {
        (_columns, _stepBits, _bits) = (columns, 8 / columns * columns, levels * columns);
        _steps = new Step[columns << 8];
        for (var turn = 0; turn < columns; turn++)
        {
            for (var corners = 0; corners < 1 << _stepBits; corners++)
            {
                _steps[(turn << 8) | corners] = Descend(turn, corners);
            }
        }
    }

    /// <summary>Both the code and the result fill their numbers from the top.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ulong Of(ulong code)
    {
        var (place, done, mirror, turn) = (0UL, 0, 0, 0);
        for (; done < _bits; done += _stepBits, code <<= _stepBits)
        {
            var step = _steps[(turn << 8) | ((int)(code >> (64 - _stepBits)) ^ mirror)];
            (place, mirror, turn) = ((place << _stepBits) | step.Digits, mirror ^ step.Mirror, step.Turn);
        }

        return place >> (done - _bits) << (64 - _bits);
    }

    private static int Gray(int number) => number ^ (number >> 1);

    private Step Descend(int turn, int corners)
    {
        var (digits, mirror, all) = (0, 0, (1 << _columns) - 1);
        int Rotate(int corner, int right) => ((corner >> right) | (corner << (_columns - right))) & all;
        for (var shift = _stepBits - _columns; shift >= 0; shift -= _columns)
        {
            var digit = 0;
            for (var gray = Rotate(((corners >> shift) & all) ^ mirror, turn); gray > 0; gray >>= 1)
            {
                digit ^= gray;
            }

            // The corner at which the curve enters this smaller cube, and the axis along which it crosses it.
            var (entry, axis) = digit == 0 ? (0, 0) : (Gray((digit - 1) & ~1), BitOperations.TrailingZeroCount(~((digit - 1) | 1)));
            mirror ^= Rotate(entry, _columns - turn);
            turn = (turn + axis + 1) % _columns;
            digits = (digits << _columns) | digit;
        }

        // The mirror is repeated for each level of the next step.
        return new Step((byte)digits, (byte)(mirror * (((1 << _stepBits) - 1) / all)), (ushort)turn);
    }

    private readonly record struct Step(byte Digits, byte Mirror, ushort Turn);
}
