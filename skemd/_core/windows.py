"""Overlapping windows over a long row, and the cross-fade that joins their results."""

import math
from typing import NamedTuple

import numpy as np

from skemd._utils.typing import FloatArray

OVERLAP = 0.15  # Share of a window.


class Window(NamedTuple):
    """A stretch of a row."""

    start: int
    stop: int
    n_filled: int  # The samples of the row that the windows before this one cover.

    @property
    def samples(self) -> slice:
        """Its place in the row."""
        return slice(self.start, self.stop)

    @property
    def n_new(self) -> int:
        """How many samples it is the first to cover."""
        return self.stop - self.n_filled


def plan_windows(n_times: int, length: int, overlap: float = OVERLAP) -> list[Window]:
    """Cover a row with the fewest evenly spaced windows that overlap by that share or more."""
    if n_times <= length:
        return [Window(0, n_times, 0)]
    n_shared = max(int(overlap * length), 1) if overlap else 0
    n_hops = math.ceil((n_times - length) / (length - n_shared))
    starts = [hop * (n_times - length) // n_hops for hop in range(n_hops + 1)]
    stops = [start + length for start in starts]
    return list(map(Window, starts, stops, [0, *stops]))


def fade_in(out: FloatArray, piece: FloatArray, window: Window) -> None:
    """Write `piece` to its window in `out`, fading over from what earlier windows left there."""
    n_shared = window.n_filled - window.start
    if n_shared <= 0:
        out[..., window.samples] = piece
        return
    # The ramp is flat at both ends, where a window's result is least reliable.
    ramp = np.sin(np.pi / 2 * (np.arange(n_shared) + 0.5) / n_shared) ** 2
    shared = out[..., window.start : window.n_filled]
    shared += ramp * (piece[..., :n_shared] - shared)
    out[..., window.n_filled : window.stop] = piece[..., n_shared:]
