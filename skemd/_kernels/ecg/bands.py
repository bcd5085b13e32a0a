"""Octave bands, their energies in blocks, and gains that vary from block to block."""

import numpy as np

from skemd._kernels.ecg.options import kernel
from skemd._kernels.ecg.running import mirror
from skemd._utils.typing import FloatArray


@kernel
def split_octaves(rows: FloatArray, taps: FloatArray, bands: FloatArray) -> None:
    """Write the fastest bands of the undecimated wavelet transform, as (band, row, time)."""
    n = rows.shape[1]
    padded, smooth = np.empty(n + len(taps) * (1 << len(bands))), np.empty(n)
    for row in range(len(rows)):
        x = rows[row]
        for level in range(len(bands)):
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


@kernel
def block_moments(a: FloatArray, b: FloatArray, hop: int, out: FloatArray) -> None:
    """Write the means of a², a·b and b² in each block of `hop` samples."""
    n = a.shape[1]
    for row in range(len(a)):
        for block in range(out.shape[2]):
            start, count = np.uint64(block * hop), min(hop, n - block * hop)
            aa = ab = bb = 0.0
            for k in range(count):
                p, q = a[row, start + np.uint64(k)], b[row, start + np.uint64(k)]
                aa, ab, bb = aa + p * p, ab + p * q, bb + q * q
            share = 1 / count
            out[0, row, block], out[1, row, block] = aa * share, ab * share
            out[2, row, block] = bb * share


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
