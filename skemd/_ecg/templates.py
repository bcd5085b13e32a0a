"""Templates: each beat is aligned with the others, and predicted from those that resemble it.

Denoising does not need this to be right: a missed or false beat has no similar ones, and is then
cleaned from its own samples.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from skemd._ecg.smoothing import Grid, as_rows, high_pass, low_pass
from skemd._ecg.statistics import TINY, mean, padded_sum, quantile
from skemd._kernels.ecg.beats import compare_beats
from skemd._kernels.ecg.spans import average_beats
from skemd._utils.typing import BoolArray, FloatArray, IntArray

_BEFORE, _AFTER = 0.35, 0.8  # Seconds that a beat reaches from its QRS complex, at most.
_LEAD_IN = 0.35  # Share of the interval between two beats that belongs to the second.
_FADE = 0.08  # s, from one beat to the next.
_RATE = 110.0  # Hz, at which complexes are compared.
_QRS_BAND = (8.0, 30.0)  # Hz
_SHAPE_FROM = 2.5  # Hz; shapes are compared from here to the top of the QRS band.
_QRS_WIDTH, _NOISE_WIDTH = 0.06, 0.6  # s
_SHAPE_REACH = 0.12  # s on each side of a complex.
_LARGEST_SHIFT = 0.05  # s
# `python -m training.constants templates` fits the next four.
EMPTY_WEIGHT = 0.03  # Weight of an all-zero beat, which stands in when there is no similar one.
_LARGEST_MISMATCH = 0.05  # Similarity halves at a mismatch of this share of two beats' energy,
_USUAL_MISMATCHES = 60.0  # and at this many times the usual one between neighbours in shape.
_NOISY_BEAT = 1.2  # A beat's weight falls once it is this many times as noisy as usual.


class Beats(NamedTuple):
    """The beats of each row, padded to the largest count."""

    times: FloatArray  # Seconds from the start of the row.
    counts: IntArray
    similarity: FloatArray  # From 0 to 1 for each pair, and 0 on the diagonal.

    @property
    def is_beat(self) -> BoolArray:
        """Tell beats from padding."""
        return np.arange(self.times.shape[1]) < self.counts[:, None]

    def usual_interval(self) -> FloatArray:
        """Return each row's median interval as a column; it is long if there is none."""
        after = intervals(self.times)
        return np.where(self.counts[:, None] > 1, quantile(after, 0.5, after > 0), _BEFORE + _AFTER)

    def of(self, rows: IntArray | slice) -> "Beats":
        """Return the beats of some rows."""
        return Beats(self.times[rows], self.counts[rows], self.similarity[rows])


def intervals(times: FloatArray) -> FloatArray:
    """Return the time from each beat to the next; 0 for the last, and for padding with zeros."""
    after = np.zeros(times.shape)
    after[:, :-1] = np.maximum(times[:, 1:] - times[:, :-1], 0)
    return after


class Spans:
    """The stretch that belongs to each beat. Neighbours fade into each other."""

    def __init__(self, beats: Beats) -> None:
        self.beats, self.usual_interval = beats, beats.usual_interval()
        after = intervals(beats.times)
        before = np.concatenate(
            [np.maximum(beats.times[:, :1], self.usual_interval), after[:, :-1]], 1
        )
        after = np.where(after > 0, after, self.usual_interval)
        lead_in = _BEFORE - _FADE / 2
        self._spans = np.empty((*after.shape, 3))
        self._spans[..., 0] = beats.times - _BEFORE
        self._spans[..., 1] = _BEFORE - np.minimum(_LEAD_IN * before, lead_in)
        lasts = np.minimum(after - np.minimum(_LEAD_IN * after, lead_in), _AFTER - _FADE / 2)
        self._spans[..., 2] = _BEFORE + lasts

    def average(
        self,
        values: FloatArray,
        usable: FloatArray,
        fs: float,
        weights: FloatArray,
        *,
        cubic: bool = True,
    ) -> tuple[FloatArray, FloatArray]:
        """Return rows in which beat i is the mean of the beats j, weighted by weights[row, i, j].

        The second result is the sum of the weights at each sample. Both are zero far from any beat.
        `values` may have a leading axis of layers. Variances want `cubic=False`.
        """
        layers = np.ascontiguousarray(values).reshape(-1, *usable.shape)
        out, spans = np.zeros((len(layers) + 1, *usable.shape)), self._spans * fs
        spans[..., 0] -= 0.5  # A sample lies in the middle of its interval.
        length = math.ceil((_BEFORE + _AFTER) * fs) + 7
        arguments = as_rows(usable), spans, self.beats.counts, np.ascontiguousarray(weights)
        average_beats(layers, *arguments, _FADE * fs, EMPTY_WEIGHT, cubic, length, out)
        return out[:-1].reshape(values.shape), out[-1]

    def count(self, grid: Grid, weights: FloatArray) -> FloatArray:
        """Return the sum of the weights in each block."""
        return self.average(np.empty((0, *grid.usable.shape)), grid.usable, grid.rate, weights)[1]

    def mark(self, grid: Grid, start: float, stop: float, heights: ArrayLike = 1.0) -> FloatArray:
        """Return blocks with each beat's height from `start` to `stop` seconds after it, else 0."""
        n_rows, n_blocks = grid.usable.shape
        rows, columns = np.nonzero(self.beats.is_beat)
        first = ((self.beats.times[rows, columns] + start) * grid.rate + 0.5).astype(int)
        blocks = first[:, None] + np.arange(round((stop - start) * grid.rate))
        marks, heights = (
            np.zeros((n_rows, n_blocks)),
            np.broadcast_to(heights, self.beats.times.shape),
        )
        marks[rows[:, None], np.clip(blocks, 0, n_blocks - 1)] = heights[rows, columns, None]
        return marks


class QRS(NamedTuple):
    """Each lead around the band of its QRS complexes, in units of its noise there."""

    shapes: FloatArray
    energies: FloatArray
    noises: FloatArray
    is_usable: BoolArray
    rate: float

    def clarity(self) -> FloatArray:
        """Return each lead's mean energy over its noise."""
        return (mean(self.energies) / (mean(self.noises) + TINY))[:, 0]

    def of(self, rows: IntArray | slice) -> "QRS":
        """Return some leads."""
        return QRS(
            self.shapes[rows],
            self.energies[rows],
            self.noises[rows],
            self.is_usable[rows],
            self.rate,
        )


def filter_qrs(leads: FloatArray, usable: FloatArray, fs: float) -> QRS:
    """Filter each lead, and scale it so that a sum over leads trusts the quiet ones."""
    grid = Grid(usable, fs, _RATE)
    smooth = grid.blocks(low_pass(leads, _QRS_BAND[1], fs))
    squares = np.square(high_pass(smooth, _QRS_BAND[0], grid.rate))
    energy = np.abs(grid.mean(squares, _QRS_WIDTH))
    noise = grid.median(grid.mean(squares, _QRS_WIDTH / 2), _NOISE_WIDTH)
    weight = mean(grid.usable) / (mean(noise) + 0.05 * mean(energy) + TINY)
    shapes = np.sqrt(weight) * high_pass(smooth, _SHAPE_FROM, grid.rate)
    return QRS(shapes, weight * energy, weight * noise, grid.is_usable, grid.rate)


def align_beats(qrs: QRS, first_rows: IntArray, times: FloatArray) -> Beats:
    """Refine the times of each group of leads, which runs from one of `first_rows` to the next."""
    noises = np.add.reduceat(qrs.noises, first_rows)
    places = np.where(times > 0, np.clip(times * qrs.rate - 0.5, 1e-3, noises.shape[1] - 1), 0)
    is_beat, bounds = times > 0, np.append(first_rows, len(qrs.shapes))
    counts = is_beat.sum(axis=1)
    noise = noises[np.arange(len(places))[:, None], (places + 0.5).astype(int)]
    reach = round(_SHAPE_REACH * qrs.rate)
    taper = np.minimum(2 - 2 * np.abs(np.arange(-reach, reach + 1)) / (reach + 1), 1) ** 2
    taper /= taper.sum()
    for n_shifts in (max(round(_LARGEST_SHIFT * qrs.rate), 2), 2):  # Coarse, then fine.
        distances, shifts = np.zeros((2, *places.shape, places.shape[1]))
        sizes = np.zeros(places.shape)
        compare_beats(qrs.shapes, bounds, places, counts, taper, n_shifts, distances, shifts, sizes)
        similarity = _rate_similarity(distances, sizes, noise, is_beat)
        places = places + padded_sum(similarity * shifts) / (1 + padded_sum(similarity))
    # A burst of noise must not spread to the beats that resemble those in it.
    noise += 1e-3 * sizes + TINY
    quiet = _NOISY_BEAT * np.minimum(noise, quantile(noise, 0.5, is_beat))
    similarity *= np.minimum(quiet[:, :, None] / noise[:, None], 1)
    return Beats(is_beat * (places + 0.5) / qrs.rate, counts, similarity)


def _rate_similarity(
    distances: FloatArray, energies: FloatArray, noise: FloatArray, is_beat: BoolArray
) -> FloatArray:
    """Rate pairs from 0 to 1 by the part of their distance that noise does not explain."""
    is_pair = is_beat[:, None] & is_beat[:, :, None] & ~np.eye(is_beat.shape[1], dtype=bool)
    pair_noise = noise[:, None] + noise[:, :, None]
    mismatch = np.maximum(distances - pair_noise, 0)
    pair_energy = energies[:, None] + energies[:, :, None]
    unlike = np.square(mismatch / (_LARGEST_MISMATCH * pair_energy + TINY))
    # Where beats are very alike, a small difference sets some apart, such as a passing ST shift.
    closest = np.sort(np.where(is_pair, mismatch, np.inf))[..., :2]
    nearest = np.where(np.isfinite(closest), closest, 0).max(axis=-1)
    usual = quantile(nearest + 1e-4 * energies, 0.5, is_beat)[:, None] + TINY
    unusual = mismatch / (_USUAL_MISMATCHES * usual + pair_noise)
    return is_pair / (1 + np.square(unusual)) / (1 + unlike * unlike * unlike)
