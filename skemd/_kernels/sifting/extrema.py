"""Finding maxima and minima, plateaus included."""

import numpy as np

from skemd._kernels.compilation import helper
from skemd._kernels.lanes import Pointer, load, lowest_bit

# A smaller step, in a signal scaled to [-1, 1], is rounding error: it must not make an extremum.
FLAT = 1e-12

_WORD = 64
_ONE = np.uint64(1)
_ALL = np.uint64(2**_WORD - 1)


@helper
def find_extrema(signal: Pointer, n_times: int, time: Pointer, value: Pointer) -> int:
    """Write the interior extrema in order, and count them. A plateau counts once, at its middle.

    Steps are taken 64 at a time, as one word of bits for rises and one for falls.
    """
    count = 0
    last_move = -1
    was_rising = np.uint64(signal[1] - signal[0] > FLAT)
    for base in range(0, n_times - 1, _WORD):
        steps = load(signal, base + 1, _WORD) - load(signal, base, _WORD)
        inside = _ALL >> np.uint64(max(0, base + _WORD - (n_times - 1)))
        rises = steps > FLAT
        moves = (rises | (steps < -FLAT)) & inside
        if moves == inside and last_move == base - 1:
            turns = (rises ^ (rises << _ONE | was_rising)) & inside
            while turns:
                at = base + lowest_bit(turns)
                time[count] = at
                value[count] = signal[at]
                count += 1
                turns &= turns - _ONE
            was_rising = rises >> np.uint64(_WORD - 1)
            last_move = base + _WORD - 1
            continue
        while moves:
            bit = lowest_bit(moves)
            at = base + bit
            is_rising = rises >> np.uint64(bit) & _ONE
            if is_rising != was_rising and last_move >= 0:
                time[count] = 0.5 * (last_move + 1 + at)
                value[count] = signal[at]
                count += 1
            was_rising = is_rising
            last_move = at
            moves &= moves - _ONE
    return count
