"""Where zero lies: on the line between the waves."""

import numpy as np

from skemd._ecg.smoothing import TINY, Grid, mean
from skemd._ecg.templates import Frames
from skemd._utils.typing import FloatArray

_QT = (-0.04, 0.36)  # s from the QRS complex. The level is read mostly outside it.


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
