"""Running statistics and filters. Widths are in samples, and rows are mirrored at their ends."""

import numpy as np

from skemd._kernels import compilation
from skemd._kernels.ecg import helper, kernel
from skemd._utils.typing import FloatArray


@helper
def mirror(x: FloatArray, margin: int, out: FloatArray) -> None:
    """Write the row between margins of its mirror image."""
    n, middle = len(x), out[margin:]
    for i in range(n):
        middle[i] = x[i]
    for i in range(margin):
        out[margin + n + i] = out[margin + n - 1 - i]
        out[margin - 1 - i] = out[margin + i]


@kernel
def block_means(a: FloatArray, b: FloatArray, hop: int, out: FloatArray) -> None:
    """Add to `out` the mean of `a * b` in each block of `hop` samples; the last may be short."""
    n_whole, n_left = divmod(a.shape[1], hop)
    for row in range(len(a)):
        for offset in range(hop):
            for block in range(n_whole):
                i = np.uint64(block * hop + offset)
                out[row, block] += a[row, i] * b[row, i] / hop
            if offset < n_left:
                last = n_whole * hop + offset
                out[row, n_whole] += a[row, last] * b[row, last] / n_left


@kernel
def expand(blocks: FloatArray, hop: int, out: FloatArray) -> None:
    """Join the centres of blocks by lines, and go on straight past the first and the last."""
    m, n = blocks.shape[1], out.shape[1]
    for row in range(len(blocks)):
        x, target = blocks[row], out[row]
        first, last = x[int(m > 1)] - x[0], x[m - 1] - x[m - 1 - int(m > 1)]
        for offset in range(hop):
            share, start = (offset + 0.5 * (1 - hop % 2)) / hop, hop // 2 + offset
            count = min(m - 1, (n - start + hop - 1) // hop)
            for block in range(count):
                target[np.uint64(block * hop + start)] = x[block] + share * (
                    x[block + 1] - x[block]
                )
            if offset < hop // 2 and offset < n:
                target[offset] = x[0] + first * ((offset + 0.5) / hop - 0.5)
            if (m - 1) * hop + start < n:
                target[(m - 1) * hop + start] = x[m - 1] + last * share


@kernel
def local_mean(rows: FloatArray, widths: FloatArray, out: FloatArray) -> None:
    """Average twice over each row's width, which may be fractional, from 1 to the row's length."""
    n = rows.shape[1]
    padded, sums = np.empty(3 * n + 5), np.empty(3 * n + 6)
    for row in range(len(rows)):
        half = (widths[row] - 1) / 2
        reach = int(half)
        outer_share, inner_share = (half - reach) / widths[row], (1 - half + reach) / widths[row]
        mirror(rows[row], 2 * reach + 2, padded)
        inner, after, outer = sums[1:], sums[2 * reach + 2 :], sums[2 * reach + 3 :]
        for turn in range(2):
            length, total = n + (2 - turn) * (2 * reach + 2), 0.0
            for i in range(length + 1):
                sums[i] = total
                total += padded[i]
            target = out[row] if turn else padded
            for i in range(length - 2 * reach - 2):
                target[i] = inner_share * (after[i] - inner[i]) + outer_share * (outer[i] - sums[i])


@kernel
def local_median(
    rows: FloatArray, places: FloatArray, ranks: FloatArray, width: float, hop: int, out: FloatArray
) -> None:
    """Take the median of a few evenly spaced usable values around every block of `hop`.

    `places` lists each row's usable samples first, and `ranks` counts those up to each sample.
    Windows move inwards at the ends, so that a beat at an edge is still outnumbered.
    """
    n, n_centres = rows.shape[1], out.shape[1]
    size = 13 if width > 6 else 5  # Unrolled for a constant, the sort takes seconds to compile.
    table = np.empty((size, n_centres))
    for row in range(len(rows)):
        last = max(ranks[row, n - 1] - 1, 0.0)
        span = width if width < last else last
        for block in range(n_centres):
            start = ranks[row, min(block * hop + hop // 2, n - 1)] - span / 2
            start = max(start if start < last - span else last - span, 0.0)
            for k in range(size):
                place = places[row, np.uint64(start + (k + 0.5) * span / size)]
                table[k, block] = rows[row, np.uint64(place)]
        for n_left in range(size, size // 2, -1):  # Bubble sort, of all windows at once.
            for k in range(n_left - 1):
                lower, upper = table[k], table[k + 1]
                for i in range(n_centres):
                    a, b = lower[i], upper[i]
                    lower[i], upper[i] = a if a < b else b, b if a < b else a
        for i in range(n_centres):
            out[row, i] = table[size // 2, i]


@compilation.kernel(fastmath={"contract"})  # Reordering would lengthen the recursion's chain.
def low_pass(
    rows: FloatArray, b: float, a1: float, a2: float, margin: int, out: FloatArray
) -> None:
    """Run a second-order low-pass forwards and backwards."""
    n = rows.shape[1]
    padded = np.empty(n + 2 * margin)
    for row in range(len(rows)):
        mirror(rows[row], margin, padded)
        i, step = 0, 1
        for _ in range(2):
            level = 0.0
            for k in range(margin // 2):
                level += padded[i + k * step] / (margin // 2)
            x1 = x2 = y1 = y2 = level
            for _ in range(len(padded)):
                x0 = padded[np.uint64(i)]
                # The small constant keeps a decay out of the slow, subnormal numbers.
                y1, y2 = (b * (x0 + 2 * x1 + x2 + 1e-30) + a2 * y2) + a1 * y1, y1
                padded[np.uint64(i)], x1, x2 = y1, x0, x1
                i += step
            i, step = i - 1, -1
        middle = padded[margin:]
        for k in range(n):
            out[row, k] = middle[k]


@kernel
def autocovariance(rows: FloatArray, out: FloatArray) -> None:
    """Write the mean product of each row with itself at the first lags."""
    for row in range(len(rows)):
        for lag in range(out.shape[1]):
            total, later = 0.0, rows[row, lag:]
            for i in range(len(later)):
                total += later[i] * rows[row, i]
            out[row, lag] = total / len(later)
