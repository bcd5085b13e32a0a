"""The baseline: a rough one to build templates on, and where zero lies."""

import numpy as np
from scipy import fft

from skemd._ecg.smoothing import TINY, Grid, mean, median
from skemd._ecg.templates import Frames
from skemd._utils.typing import FloatArray

GRID_RATE = 28.0  # Hz
_BELOW_HEART, _FASTEST_GUESS = 0.42, 0.5  # The guess ends at this share of the heart rate, or Hz.
_QT = (-0.04, 0.36)  # s from the QRS complex. The level is read mostly outside it.


def guess_wander(leads: FloatArray, grid: Grid, frames: Frames) -> FloatArray:
    """Return blocks of all that is well below the heart rate, at the level between the waves."""
    blocks = grid.blocks(leads)
    hertz = np.arange(blocks.shape[1]) * (grid.rate / 2 / blocks.shape[1])
    cutoffs = np.minimum(_FASTEST_GUESS, _BELOW_HEART / frames.usual_interval)
    wander = fft.idct(fft.dct(blocks) / (1 + np.square(hertz / cutoffs) ** 4))
    return wander + median(blocks - wander, grid.is_usable)


def isoelectric_level(blocks: FloatArray, grid: Grid, frames: Frames) -> FloatArray:
    """Return each row's level where it rests: outside the QT interval, and where it is flat.

    It is the mean of the middle third by weight, which is continuous in the input.
    """
    slopes = np.square(np.diff(blocks, prepend=blocks[:, :1], append=blocks[:, -1:]))
    flatness = 1 / (slopes[:, 1:] + slopes[:, :-1] + 0.01 * mean(slopes) + TINY)
    weights = (grid.usable + 1e-9) * (1.05 - frames.mark(grid, *_QT)) * flatness
    order = np.arange(len(blocks))[:, None], np.argsort(blocks)
    edges = weights[order].cumsum(axis=1)
    edges = np.clip(edges / edges[:, -1:], 1 / 3, 2 / 3)
    return 3 * (np.diff(edges, prepend=1 / 3) * blocks[order]).sum(axis=1, keepdims=True)
