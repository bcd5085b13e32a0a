"""Baseline wander, the slow part of what does not repeat; and the level of zero."""

import functools
import math
from typing import TYPE_CHECKING

import numpy as np
from scipy import fft

from skemd._ecg.constants import TUNED
from skemd._ecg.smoothing import (
    TINY,
    Grid,
    clearly_exceeds,
    group_maximum,
    low_pass,
    mean,
    median,
    project,
    ramp,
    stretch,
)
from skemd._ecg.templates import Frames
from skemd._kernels.ecg.series import solve
from skemd._utils.typing import FloatArray

if TYPE_CHECKING:
    from skemd._ecg.analysis import Piece

GRID_RATE = 28.0  # Hz
_FASTEST = 2.5  # Hz; nothing faster counts as wander.
_COMPARED_BELOW = 6.0  # Hz, beats with their templates.
_HEART = 1.0  # The ECG's power is measured above this.
_FIRST_GUESS = (0.42, 0.5)  # At first all is wander below this share of the heart rate, or Hz.
_DRIFT, _BREATHING = 0.15, 0.37  # Hz. The slower a variation, the surer it is wander.
_MARGIN = 2.0  # s. The cosines reach past both ends, so that the wander may slope there.
_TAPER = 3.0  # s
_OCTAVES = 0.15  # Smoothing of the wander's spectrum.
_ERROR_SPAN = 0.08  # s that an error in a template lasts.
_BRIDGE = 0.2  # s; averaging over it reaches across a QT interval.
_QT = (-0.04, 0.36)  # s from the QRS complex. The baseline is read mostly outside it.


def guess_wander(leads: FloatArray, grid: Grid, frames: Frames) -> FloatArray:
    """Return blocks of all that is well below the heart rate, at the level between the waves."""
    blocks, (share, highest) = grid.blocks(leads), _FIRST_GUESS
    gains = _steep_low_pass(
        blocks.shape[1], grid.rate, np.minimum(highest, share / frames.usual_interval)
    )
    wander = fft.idct(fft.dct(blocks) * gains)
    return wander + median(blocks - wander, grid.is_usable)


def _steep_low_pass(n_blocks: int, rate: float, cutoff: FloatArray | float) -> FloatArray:
    ratio = np.square(np.arange(n_blocks) * (rate / 2 / n_blocks) / cutoff)
    return 1 / (1 + np.square(np.square(ratio)))


def find_wander(leads: FloatArray, piece: "Piece", *, tolerance: float) -> FloatArray:
    """Return blocks of the wander, of mean zero; or zeros, if it is well under the tolerance."""
    grid, frames, guess = piece.slow_grid, piece.frames, piece.guess
    n_blocks, similarity = guess.shape[1], frames.beats.similarity
    blocks = grid.blocks(low_pass(leads, _COMPARED_BELOW, piece.fs))
    votes = similarity + TUNED.own_vote * np.eye(similarity.shape[1])
    energy = grid.energy(leads - grid.expand(low_pass(blocks, _HEART, grid.rate)), _ERROR_SPAN)
    power, in_qt = mean(energy, grid.usable) + TINY, frames.mark(grid, *_QT)
    wander = guess
    for _ in range(2):  # The first guess takes part of each ectopic beat for wander.
        template, n_votes = frames.average(blocks - wander, grid.usable, grid.rate, votes)
        # The wander is read where the template can be trusted.
        error = (
            TUNED.lone_beat_error * energy / np.square(1 + np.maximum(n_votes - TUNED.own_vote, 0))
        )
        error += (TUNED.least_error + TUNED.qt_error * in_qt) * power
        error += TUNED.residual_error * grid.mean(
            np.square(blocks - wander - template), _ERROR_SPAN
        )
        weights = (grid.usable + 1e-4) / (_ERROR_SPAN * grid.rate * error)
        wander = _cosines(n_blocks, grid.rate).smooth(blocks - template, weights)
    wander += stretch(piece.guard, n_blocks) * (guess - wander)
    wander -= mean(wander, grid.usable)
    if not tolerance:
        return wander
    evidence = TUNED.drift_evidence * _steep_low_pass(n_blocks, grid.rate, _DRIFT)
    evidence += TUNED.breathing_evidence * _steep_low_pass(n_blocks, grid.rate, _BREATHING)
    # A passing ST shift is no evidence of wander, so only the trace between beats counts.
    weights *= 1.02 - in_qt
    resting = np.divide(*grid.mean(np.array([weights * (blocks - template), weights]), _BRIDGE))
    resting -= mean(resting, grid.usable)
    slow = mean(evidence * np.square(fft.dct(resting * grid.usable, norm="ortho")))
    slow /= mean(grid.usable) + TINY
    size = np.sqrt((slow + TUNED.fast_evidence * mean(np.square(wander), grid.usable)) / power)
    # Leads share electrodes, so wander that is plain in one of them is in the others too.
    size = group_maximum(size, piece.groups)
    return wander * clearly_exceeds(np.minimum(size / tolerance, 1e3) ** 3, 1)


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


class _Cosines:
    """The slow cosines over a row of blocks and a margin on both sides."""

    def __init__(self, n_blocks: int, rate: float) -> None:
        margin = math.ceil(_MARGIN * rate)
        self._inside = slice(margin, margin + n_blocks)
        self._length = fft.next_fast_len(n_blocks + 2 * margin, real=True)
        spacing = rate / 2 / self._length
        self.n_terms = min(math.ceil(_FASTEST / spacing), self._length // 2)
        inwards = np.minimum(np.arange(1, n_blocks + 1), np.arange(n_blocks, 0, -1))
        rise = ramp(inwards, 0, min(_TAPER * rate, (n_blocks + 1) / 2))
        self._taper = np.square(np.sin(np.pi / 2 * rise))
        octaves = np.log2(spacing * np.arange(self.n_terms) + 0.1)
        distance = np.minimum(np.square((octaves[:, None] - octaves) / _OCTAVES), 100)
        self._nearness = np.exp(-0.5 * distance)
        scale = self._length * np.square(self._taper).sum() / 2
        self._nearness /= scale * self._nearness.sum(axis=1, keepdims=True)

    def smooth(self, rows: FloatArray, weights: FloatArray) -> FloatArray:
        """Return a Wiener estimate of the slow part, under the rows' own spectrum."""
        lines = fft.rfft(self._taper * (rows - mean(rows)), 2 * self._length)[:, : self.n_terms]
        variances = project(np.square(lines.real) + np.square(lines.imag), self._nearness) + TINY
        return self.evaluate(self.fit(rows, weights, variances))

    def fit(self, rows: FloatArray, weights: FloatArray, variances: FloatArray) -> FloatArray:
        """Return the likeliest factors, given their variances and each block's precision."""
        padded = np.zeros((2, len(rows), self._length))
        padded[..., self._inside] = weights, weights * rows
        moments, target = fft.dct(padded) / 2
        terms, ridge = target[:, : self.n_terms].copy(), 1 / variances
        ridge[:, 0] = 0  # The mean is free.
        moments = moments[:, None, None, : 2 * self.n_terms].copy()
        solve(moments, ridge, np.zeros((len(rows), 2)), terms)
        return terms

    def evaluate(self, terms: FloatArray) -> FloatArray:
        """Return the sum of the cosines over the blocks."""
        return (fft.dct(terms, 3, n=self._length)[:, self._inside] + terms[:, :1]) / 2


_cosines = functools.lru_cache(maxsize=4)(_Cosines)
