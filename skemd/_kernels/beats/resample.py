"""Frames that start between samples: cut from rows, and added back into rows."""

import math

import numpy as np

from skemd._kernels.compilation import helper, kernel
from skemd._typing import FloatArray


@kernel
def cut_frames(rows: FloatArray, starts: FloatArray, cubic: bool, frames: FloatArray) -> None:
    """Add to `frames`, of shape (n_rows, n_frames, length), the rows from each start on."""
    for row in range(rows.shape[0]):
        for frame in range(len(starts)):
            _add_shifted(rows[row], starts[frame], cubic, frames[row, frame])


@kernel
def add_frames(frames: FloatArray, starts: FloatArray, cubic: bool, rows: FloatArray) -> None:
    """Add each frame to `rows` at its start."""
    for row in range(rows.shape[0]):
        for frame in range(len(starts)):
            _add_shifted(frames[row, frame], -starts[frame], cubic, rows[row])


@helper
def _add_shifted(source: FloatArray, shift: float, cubic: bool, target: FloatArray) -> None:
    """Add `source` at `i + shift` to `target[i]`, wherever four source samples surround it."""
    whole = math.floor(shift)
    f = shift - whole
    a, b, c, d = 0.0, 1 - f, f, 0.0
    if cubic:
        a, d = -f * (f - 1) * (f - 2) / 6, (f + 1) * f * (f - 1) / 6
        b, c = (f + 1) * (f - 1) * (f - 2) / 2, -(f + 1) * f * (f - 2) / 2
    first, stop = max(0, 1 - whole), min(len(target), len(source) - 2 - whole)
    # Unsigned indices spare the test for negative ones, which lets the loop vectorise.
    read, write = np.uint64(first + whole - 1), np.uint64(first)
    one, two, three = np.uint64(1), np.uint64(2), np.uint64(3)
    for step in range(max(stop - first, 0)):
        i = read + np.uint64(step)
        value = a * source[i] + b * source[i + one] + c * source[i + two] + d * source[i + three]
        target[write + np.uint64(step)] += value
