"""Flat lines, as from a loose lead or a saturated amplifier, which must stay flat."""

import numpy as np

from skemd._typing import FloatArray

_SHORTEST = 1.0  # s


def find_flat_lines(row: FloatArray, fs: float) -> list[slice]:
    """Return the runs of equal samples that last a second or more."""
    edges = np.flatnonzero(np.diff(row[1:] == row[:-1], prepend=False, append=False))
    starts, stops = edges[::2], edges[1::2] + 1
    is_long = stops - starts >= _SHORTEST * fs
    return list(map(slice, starts[is_long], stops[is_long]))


def level_flat_line(row: FloatArray, line: slice, fs: float) -> None:
    """Move a flat line that lies off the trace onto it, so that no filter rings at its ends."""
    reach = round(_SHORTEST * fs)
    sides = row[max(line.start - reach, 0) : line.start], row[line.stop : line.stop + reach]
    level = row[line.start]
    ends = [
        level if np.quantile(side, 0.05) <= level <= np.quantile(side, 0.95) else np.median(side)
        for side in sides
        if len(side)
    ]
    if ends:
        row[line] = np.linspace(ends[0], ends[-1], line.stop - line.start)
