"""Telling when a signal came back erased, because it is no ECG or has another sampling rate."""

import numpy as np

from skemd._ecg.analysis import Piece
from skemd._ecg.quality import find_unexplained
from skemd._ecg.smoothing import TINY, group_maximum, high_pass, mean
from skemd._utils.typing import BoolArray, FloatArray

_SHORTEST = 2.0  # s; less may hold no beat.
_FEWEST_SAMPLES = 256  # More than these may be a whole recording that a wrong rate makes short.
_FEWEST_BEATS = 0.35  # A second.
_FAST = 2.0  # Hz. Much of any ECG lies above it, and little of any wander.


def seconds_of_heart(piece: Piece) -> FloatArray:
    """Return each lead's usable true seconds, times the share of its energy that repeats."""
    seconds, (grid, unexplained) = piece.usable.sum(axis=1) / piece.fs, find_unexplained(piece)
    repeating = 1 - mean(np.minimum(unexplained, 1), grid.usable)[:, 0]
    repeating = group_maximum(repeating, piece.groups)  # A weak lead of a clear heart is ECG too.
    return seconds / piece.pace * repeating * (piece.frames.beats.counts >= _FEWEST_BEATS * seconds)


def find_erased(
    rows: FloatArray, cleaned: FloatArray, repeating: FloatArray, fs: float
) -> BoolArray:
    """Tell which rows lost over half of their variance, without a heartbeat to show for it.

    The more was lost, the more of the rest must repeat. Fibrillation does not repeat, but it loses
    only its wander.
    """
    is_erased = np.zeros(len(rows), bool)
    if rows.shape[1] < min(_SHORTEST * fs, _FEWEST_SAMPLES):
        return is_erased
    both = np.array([rows, cleaned])
    if np.isnan(rows).any():
        is_missing = np.isnan(both)
        both[is_missing] = 0
        both = np.where(is_missing, mean(both, 1.0 - is_missing), both)
    extents = np.ptp(both[0], axis=1, keepdims=True)
    both /= np.where(extents > 0, extents, 1)
    before, after = both.var(axis=2)
    lost = np.flatnonzero((after < 0.5 * before) & (before > TINY))
    if len(lost):
        fast_before, fast_after = high_pass(both[:, lost], _FAST, fs).var(axis=2)
        is_erased[lost] = (
            ((fast_after < 0.27 * fast_before) & (repeating[lost] < 0.35))
            | ((after[lost] < 0.22 * before[lost]) & (repeating[lost] < 0.75))
            | (fast_after < 0.05 * after[lost])
        )
    return is_erased
