"""The baseline: wander, as against the slow part of the beats, and the level of zero."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft
from scipy.ndimage import maximum_filter1d

from skemd._ecg.smoothing import Grid, exceeds, ramp, stretch
from skemd._ecg.statistics import TINY, mean, median, padded_sum, quantile
from skemd._ecg.templates import QRS, Spans
from skemd._utils.typing import FloatArray

GRID_RATE = 28.0  # Hz
_FIRST_CUTOFF, _SECOND_CUTOFF = 0.5, 1.0  # Hz, of the two rounds of the guess.
_BELOW_HEART = 0.42  # The first also stays under this share of the heart rate.
_LONE_BEAT = (-0.1, 0.45)  # s from its QRS complex.
_FEW_SIMILAR = 0.7  # Of the similar beats. With so few, a beat is half uncertain.
_HUGE = (10.0, 30.0)  # The energy of a burst over that of a QRS complex.
_BEAT_SPACING, _BURST_WIDTH = 2.0, 0.8  # s
_BRIDGE_WIDTH, _BRIDGE_CUTOFF = 0.3, 0.65  # s and Hz
_QT = (-0.04, 0.36)  # s from the QRS complex. The level is read mostly outside it.


def guess_wander(leads: FloatArray, bursts: FloatArray, grid: Grid, spans: Spans) -> FloatArray:
    """Return blocks of the slow part that does not repeat, at the level between the waves."""
    blocks = bridge_slowly(grid.blocks(leads), bursts, grid)
    cutoffs = np.minimum(_FIRST_CUTOFF, _BELOW_HEART / spans.usual_interval)
    guess = keep_below(blocks, cutoffs, grid)
    guess += median(blocks - guess, grid.is_usable)
    # Nearer to the heart rate, wander can be told from the beats only once those are taken out.
    template, _ = spans.average(blocks - guess, grid.usable, grid.rate, spans.beats.similarity)
    rest = bridge_slowly(blocks - guess - template, find_lone_beats(grid, spans), grid)
    guess += keep_below(rest, _SECOND_CUTOFF, grid)
    return guess + median(blocks - guess, grid.is_usable)


def keep_below(blocks: FloatArray, cutoffs: ArrayLike, grid: Grid) -> FloatArray:
    """Return what is slower than `cutoffs` Hz, by a steep filter without delay."""
    hertz = np.arange(blocks.shape[-1]) * (grid.rate / 2 / blocks.shape[-1])
    return fft.idct(fft.dct(blocks) / (1 + np.square(hertz / cutoffs) ** 4))


def find_lone_beats(grid: Grid, spans: Spans) -> FloatArray:
    """Return blocks near 1 in beats that resemble no other, whose waves would pass for wander."""
    weights = padded_sum(spans.beats.similarity)
    return spans.mark(grid, *_LONE_BEAT, heights=1 - exceeds(weights, _FEW_SIMILAR))


def find_bursts(grid: Grid, qrs: QRS) -> FloatArray:
    """Return blocks near 1 in noise far above the beats, which must not spread."""
    n_times = qrs.energies.shape[1]
    n_blocks = max(int(n_times / (_BEAT_SPACING * qrs.rate)), 1)
    starts = np.arange(n_blocks) * n_times // n_blocks
    peaks = np.maximum.reduceat(qrs.energies, starts, axis=1)
    usual = quantile(peaks, 0.3, np.logical_or.reduceat(qrs.is_usable, starts, axis=1)) + TINY
    # The noise is a running median, so the beats themselves never count.
    is_huge = ramp(qrs.noises / usual, *_HUGE)
    if is_huge.any():
        is_huge = maximum_filter1d(is_huge, int(_BURST_WIDTH * qrs.rate))
    return stretch(is_huge, grid.usable.shape[1])


def bridge_slowly(blocks: FloatArray, uncertainty: FloatArray, grid: Grid) -> FloatArray:
    """Replace what is uncertain by a slow curve through the blocks around it."""
    if not uncertainty.any():
        return blocks
    trust = 1.001 - uncertainty
    curve: FloatArray = grid.mean(trust * blocks, _BRIDGE_WIDTH) / grid.mean(trust, _BRIDGE_WIDTH)
    for _ in range(2):
        curve = keep_below(blocks + uncertainty * (curve - blocks), _BRIDGE_CUTOFF, grid)
    return blocks + uncertainty * (curve - blocks)


def isoelectric_level(blocks: FloatArray, grid: Grid, spans: Spans) -> FloatArray:
    """Return each row's level where it rests: outside the QT interval, and where it is flat.

    It is the mean of the middle third by weight, which is continuous in the input.
    """
    slopes = np.square(np.diff(blocks, prepend=blocks[:, :1], append=blocks[:, -1:]))
    flatness = 1 / (slopes[:, 1:] + slopes[:, :-1] + 0.01 * mean(slopes) + TINY)
    weights = (grid.usable + 1e-9) * (1.05 - spans.mark(grid, *_QT)) * flatness
    order = np.arange(len(blocks))[:, None], np.argsort(blocks)
    edges = weights[order].cumsum(axis=1)
    edges = np.clip(edges / edges[:, -1:], 1 / 3, 2 / 3)
    return 3 * (np.diff(edges, prepend=1 / 3) * blocks[order]).sum(axis=1, keepdims=True)
