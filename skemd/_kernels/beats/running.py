"""Running means and medians, with a window of its own for each row."""

import numpy as np

from skemd._kernels.compilation import kernel
from skemd._typing import FloatArray, IntArray

# A median is taken of this many evenly spaced values on each side, at every `_HOP`-th of them.
_VALUES_PER_SIDE = 18
_HOP = 3


@kernel
def triangular_mean(rows: FloatArray, reach: IntArray, out: FloatArray) -> None:
    """Average twice over `reach` samples on each side; windows shorten at the ends."""
    n_times = rows.shape[1]
    total = np.zeros(n_times + 1)
    for row in range(rows.shape[0]):
        half, source, target = reach[row], rows[row], out[row]
        for _ in range(2):
            running = 0.0
            for i in range(n_times):
                running += source[i]
                total[i + 1] = running
            for i in range(n_times):
                start, stop = max(i - half, 0), min(i + half + 1, n_times)
                target[i] = (total[np.uint64(stop)] - total[np.uint64(start)]) / (stop - start)
            source = target


@kernel
def coarse_median(rows: FloatArray, reach: IntArray, out: FloatArray) -> None:
    """Take medians of smooth rows on a coarse grid and join them by lines.

    Windows move inwards at the ends, so that a beat at the very edge is still outvoted.
    """
    n_times = rows.shape[1]
    ordered = np.empty(2 * _VALUES_PER_SIDE + 1)
    for row in range(rows.shape[0]):
        width = min(2 * reach[row], n_times - 1)
        hop = max(_HOP * width // (2 * _VALUES_PER_SIDE), 1)
        previous = 0.0
        for centre in range(0, n_times + hop, hop):
            start = max(min(centre - width // 2, n_times - 1 - width), 0)
            for count in range(len(ordered)):
                value = rows[row, start + count * width // (2 * _VALUES_PER_SIDE)]
                slot = count
                while slot > 0 and ordered[slot - 1] > value:
                    ordered[slot] = ordered[slot - 1]
                    slot -= 1
                ordered[slot] = value
            median = ordered[_VALUES_PER_SIDE]
            slope = (median - previous) / hop
            for i in range(max(centre - hop, 0), min(centre, n_times)):
                out[row, i] = previous + slope * (i - centre + hop)
            previous = median
