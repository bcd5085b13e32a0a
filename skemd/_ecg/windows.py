"""Overlapping windows over a long row, and the cross-fade that joins their results."""

import math
from collections.abc import Callable

import numpy as np

from skemd._ecg.blas import one_blas_thread
from skemd._typing import FloatArray

OVERLAP = 0.15  # Share of a window.


def plan_windows(n_times: int, length: int, overlap: int) -> list[slice]:
    """Cover a row with the fewest evenly spaced windows that overlap by `overlap` or more."""
    if n_times <= length:
        return [slice(0, n_times)]
    n_hops = math.ceil((n_times - length) / (length - overlap))
    starts = (i * (n_times - length) // n_hops for i in range(n_hops + 1))
    return [slice(start, start + length) for start in starts]


def fade_in(out: FloatArray, piece: FloatArray, window: slice, n_filled: int) -> None:
    """Write `piece` to `out[..., window]`, fading over from the `n_filled` samples there."""
    n_shared = max(n_filled - window.start, 0)
    # The ramp is flat at both ends, where a window's result is least reliable.
    ramp = np.sin(np.pi / 2 * (np.arange(n_shared) + 0.5) / max(n_shared, 1)) ** 2
    shared = out[..., window.start : window.start + n_shared]
    shared += ramp * (piece[..., :n_shared] - shared)
    out[..., window.start + n_shared : window.stop] = piece[..., n_shared:]


@one_blas_thread()
def noise_by_window(
    estimate: Callable[[FloatArray], FloatArray], row: FloatArray, longest: float
) -> FloatArray:
    """Estimate the noise in a signal or its modes, `longest` samples at a time at most.

    `estimate` sees values scaled to a range of one, so it needs no care for units or overflow.
    """
    length = max(math.ceil(longest), 2)
    noise, n_filled = np.zeros_like(row), 0
    for window in plan_windows(row.shape[-1], length, int(OVERLAP * length)):
        piece = row[..., window]
        extent = np.ptp(piece, axis=-1).max() or np.abs(piece).max() or 1.0
        fade_in(noise, extent * estimate(piece / extent), window, n_filled)
        n_filled = window.stop
    return noise
