"""Octave bands, their energies in blocks, and gains that vary from block to block."""

import numpy as np

from skemd._kernels.ecg import kernel
from skemd._kernels.ecg.running import mirror
from skemd._utils.typing import FloatArray


@kernel
def split_octaves(rows: FloatArray, taps: FloatArray, bands: FloatArray) -> None:
    """Write the bands of the undecimated wavelet transform, as (band, row, time), and the rest."""
    n = rows.shape[1]
    padded, smooth = np.empty(n + len(taps) * (1 << len(bands))), np.empty(n)
    for row in range(len(rows)):
        x = rows[row]
        for level in range(len(bands) - 1):
            spacing, band = 1 << level, bands[level, row]
            margin = len(taps) // 2 * spacing
            mirror(x, margin, padded)
            centre, weight = padded[margin:], taps[len(taps) // 2]
            for i in range(n):
                smooth[i] = weight * centre[i]
            for k in range(len(taps) // 2):  # The taps are symmetric.
                left, right = padded[k * spacing :], padded[2 * margin - k * spacing :]
                weight = taps[k]
                for i in range(n):
                    smooth[i] += weight * (left[i] + right[i])
            for i in range(n):
                band[i] = centre[i] - smooth[i]
            x = smooth
        rest = bands[len(bands) - 1, row]
        for i in range(n):
            rest[i] = x[i]


@kernel
def block_moments(a: FloatArray, b: FloatArray, hop: int, first: int, out: FloatArray) -> None:
    """Write six means for each block of `hop` samples in bands of shape (band, row, time).

    They are those of a², b², a·b, b times its next band, a and b. Band k goes to `first + k`.
    """
    n_bands, n_rows, n = a.shape
    for band in range(n_bands):
        for row in range(n_rows):
            x, y, slower = a[band, row], b[band, row], b[min(band + 1, n_bands - 1), row]
            means = out[:, first + band, row]
            for block in range(out.shape[3]):
                count = min(hop, n - block * hop)
                aa = bb = ab = bc = sum_a = sum_b = 0.0
                i, stop = np.uint64(block * hop), np.uint64(block * hop + count)
                while i < stop:
                    aa += x[i] * x[i]
                    bb += y[i] * y[i]
                    ab += x[i] * y[i]
                    bc += y[i] * slower[i]
                    sum_a += x[i]
                    sum_b += y[i]
                    i += np.uint64(1)
                share = 1 / count
                means[0, block], means[1, block] = aa * share, bb * share
                means[2, block], means[3, block] = ab * share, bc * share
                means[4, block], means[5, block] = sum_a * share, sum_b * share


@kernel
def add_weighted(
    a: FloatArray,
    a_gains: FloatArray,
    b: FloatArray,
    b_gains: FloatArray,
    hop: int,
    out: FloatArray,
) -> None:
    """Add a and b, each times the line through its gains, to the rows of `out` in turn."""
    n, last = a.shape[1], a_gains.shape[1] - 1
    for row in range(len(a)):
        target = out[row % len(out)]
        for block in range(-1, last + 1):
            left, right = np.uint64(max(block, 0)), np.uint64(min(block + 1, last))
            p, q = a_gains[row, left], b_gains[row, left]
            p_slope, q_slope = (a_gains[row, right] - p) / hop, (b_gains[row, right] - q) / hop
            p, q = p + p_slope * (1 - hop % 2) / 2, q + q_slope * (1 - hop % 2) / 2
            start = block * hop + hop // 2
            i, stop = np.uint64(max(start, 0)), np.uint64(min(start + hop, n))
            while i < stop:
                target[i] += p * a[row, i] + q * b[row, i]
                p, q, i = p + p_slope, q + q_slope, i + np.uint64(1)
