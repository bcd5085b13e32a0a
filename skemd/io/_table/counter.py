"""Lost samples, from a device's sample counter that wraps around."""

from dataclasses import dataclass

import numpy as np

from skemd._utils.typing import FloatArray, IntArray

_SHORTEST_CYCLE = 8
_NEAR_ROWS = 64


@dataclass(frozen=True)
class Counter:
    """`lost[i]` samples are missing after row i, give or take whole cycles."""

    lost: IntArray
    cycle: int

    def with_whole_cycles(self, further: IntArray) -> IntArray:
        """Add the `further` losses that a clock finds, where the counter skips as well."""
        lost, skips = self.lost.copy(), np.flatnonzero(self.lost)
        for row in np.flatnonzero(further) if skips.size else ():
            nearest = skips[np.abs(skips - row).argmin()]
            if abs(nearest - row) <= _NEAR_ROWS:
                lost[nearest] += round(further[row] / self.cycle) * self.cycle
        return lost


def read_counter(values: FloatArray) -> Counter | None:
    """Return the losses that a counter shows, or None if the values do not count and wrap."""
    if values.size < 3 or not (np.abs(values) < 2**32).all() or (values % 1).any():
        return None
    steps = np.diff(values).astype(np.int64)
    moves = np.flatnonzero(steps)
    if moves.size < 2:
        return None
    # A counter of packets repeats its value for each sample in one.
    step, repeats = int(np.median(steps[moves])), int(np.median(np.diff(moves)))
    if step < 1 or np.mean(steps[moves] == step) < 0.7 or steps.min() >= 0:
        return None
    span = int(np.ptp(values)) + step
    # A short file need not show the whole range. Most counters wrap at a power of two.
    binary = 1 << int(values.max()).bit_length()
    if span < _SHORTEST_CYCLE or (span > binary - step and span != binary):
        return None
    if not (steps == step - span).any() or (steps == step - binary).any():
        span = binary
    lost = np.where(steps == 0, 0, (steps - step) % span // step)
    # A skip that comes in every cycle is how this device counts.
    for value in np.unique(values[:-1][lost > 0]):
        passes = values[:-1] == value
        if passes.sum() > 2 and lost[passes].all():
            lost[passes] = 0
    return Counter(lost * repeats, span // step * repeats)


def places_after(lost: IntArray) -> IntArray | None:
    """Return the sample number of each row, or None if no sample is lost."""
    return np.concatenate([[0], np.cumsum(lost + 1)]) if lost.any() else None
