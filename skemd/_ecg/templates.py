"""Templates: each beat predicted from the beats that resemble it."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from skemd._ecg.smoothing import Grid, as_rows, quantile
from skemd._kernels.ecg.frames import average_beats
from skemd._utils.typing import BoolArray, FloatArray, IntArray

_BEFORE, _AFTER = 0.35, 0.8  # Seconds that a beat reaches from its QRS complex, at most.
_LEAD_IN = 0.35  # Share of the interval between two beats that belongs to the second.
_FADE = 0.08  # s, from one beat to the next.
EMPTY_VOTE = 0.03  # Weight of an all-zero beat, which stands in when there is no similar one.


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


class Frames:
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
        votes: FloatArray,
        *,
        cubic: bool = True,
    ) -> tuple[FloatArray, FloatArray]:
        """Return rows in which beat i is the mean of the beats j, weighted by votes[row, i, j].

        The second result is the sum of the votes at each sample. Both are zero far from any beat.
        `values` may have a leading axis of layers. Variances want `cubic=False`.
        """
        layers = np.ascontiguousarray(values).reshape(-1, *usable.shape)
        out, spans = np.zeros((len(layers) + 1, *usable.shape)), self._spans * fs
        spans[..., 0] -= 0.5  # A sample lies in the middle of its interval.
        length = math.ceil((_BEFORE + _AFTER) * fs) + 7
        arguments = as_rows(usable), spans, self.beats.counts, np.ascontiguousarray(votes)
        average_beats(layers, *arguments, _FADE * fs, EMPTY_VOTE, cubic, length, out)
        return out[:-1].reshape(values.shape), out[-1]

    def count(self, grid: Grid, votes: FloatArray) -> FloatArray:
        """Return the sum of the votes in each block."""
        return self.average(np.empty((0, *grid.usable.shape)), grid.usable, grid.rate, votes)[1]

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
