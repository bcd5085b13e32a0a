"""Scans for stretches that barely move and for narrow pulses."""

import math

from skemd._kernels.ecg import helper, kernel
from skemd._utils.typing import BoolArray, FloatArray


@kernel
def mark_still(
    rows: FloatArray,
    shortest: int,
    tolerances: FloatArray,
    reach: int,
    distances: FloatArray,
    out: FloatArray,
) -> None:
    """Label from 1 the runs of `shortest` or more samples within their row's tolerance.

    A run must lie its row's distance from the mean of up to `reach` samples on each side.
    """
    n = rows.shape[1]
    for row in range(len(rows)):
        start, low, high, count = 0, rows[row, 0], rows[row, 0], 0
        for i in range(1, n + 1):
            x = rows[row, i if i < n else 0]
            low, high = low if x >= low else x, high if x <= high else x
            # NaN ends a run, and starts none.
            if i == n or not high - low <= tolerances[row] or math.isnan(rows[row, start]):
                is_marked = i - start >= shortest
                for side in range(2 if is_marked else 0):
                    first, stop = (i, min(i + reach, n)) if side else (max(start - reach, 0), start)
                    total = 0.0
                    for j in range(first, stop):
                        total += rows[row, j] - rows[row, start]
                    if abs(total) < distances[row] * (stop - first):
                        is_marked = False
                count += is_marked
                for j in range(start, i if is_marked else start):
                    out[row, j] = count
                start, low, high = i, x, x


@kernel
def mark_pulses(
    rows: FloatArray, least: FloatArray, widest: int, isolation: float, out: BoolArray
) -> None:
    """Mark where a row leaves and returns, by steps over `least` and far above those around."""
    n = rows.shape[1]
    for row in range(len(rows)):
        x = rows[row]
        for i in range(n - 2):
            rise = abs(x[i + 1] - x[i])
            if rise <= least[row] or out[row, i]:
                continue
            for stop in range(i + 2, min(i + 2 + widest, n)):
                fall = abs(x[stop] - x[stop - 1])
                if fall > least[row] and abs(x[stop] - x[i]) < 0.4 * rise:
                    around = 0.0
                    for side in range(2):
                        around += _roughness(x, stop if side else i, 2 * side - 1, rise) / 2
                    if rise > isolation * around and fall > isolation * around:
                        for j in range(i + 1, stop):
                            out[row, j] = True
                    break


@helper
def _roughness(x: FloatArray, i: int, direction: int, rise: float) -> float:
    """Return the mean of three steps from sample i on, leaving out one other pulse.

    Only one, since at a low rate every crest of mains hum looks like a pulse.
    """
    total, may_skip = 0.0, True
    for _ in range(3):
        j, beyond = i + direction, i + 2 * direction
        if 0 <= beyond < len(x):
            step = abs(x[j] - x[i])
            if may_skip and step > 0.3 * rise and abs(x[beyond] - x[i]) < 0.2 * step:
                j, may_skip = beyond, False
            total, i = total + abs(x[j] - x[i]), j
    return total / 3
