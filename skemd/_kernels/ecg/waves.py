"""The boundaries and peaks of waves, from the chances of their phases."""

import numpy as np

from skemd._kernels import compilation
from skemd._utils.typing import FloatArray


@compilation.kernel()  # Without fast arithmetic, because it writes NaN.
def list_waves(chances: FloatArray, rising: FloatArray, usable: FloatArray, out: FloatArray) -> int:
    """Write a row for each stretch whose chance is above a half, and return their number.

    The columns are its first sample and the one after it, its onset, peak and offset, the sum of
    its chances, and the highest. The onset and offset are where the chance crosses a half, and the
    peak divides the rising samples from the others. Sample i lies at i + 0.5. What touches a gap or
    an end is NaN.
    """
    n, count, start, area, rise, surest, is_whole = len(chances), 0, -1, 0.0, 0.0, 0.0, True
    for i in range(n + 1):
        if i < n and chances[i] > 0.5:
            if start < 0:
                start, area, rise, surest, is_whole = i, 0.0, 0.0, 0.0, True
            area, surest = area + chances[i], max(surest, chances[i])
            rise, is_whole = rise + rising[i] / chances[i], is_whole and usable[i] > 0
        elif start >= 0:
            onset = peak = offset = np.nan
            if start > 0 and usable[start - 1] * usable[start] > 0:
                onset = start + 0.5 - (chances[start] - 0.5) / (chances[start] - chances[start - 1])
            if i < n and usable[i - 1] * usable[i] > 0:
                offset = i + 0.5 - (0.5 - chances[i]) / (chances[i - 1] - chances[i])
            if is_whole and onset < offset:
                peak = min(max(start + rise, onset), offset)
            row = out[count]
            row[0], row[1], row[2], row[3] = start, i, onset, peak
            row[4], row[5], row[6] = offset, area, surest
            count, start = count + 1, -1
    return count
