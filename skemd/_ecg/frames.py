"""Beats laid side by side, so that each can be predicted from the ones that resemble it."""

import math

import numpy as np

from skemd._kernels.beats import resample
from skemd._typing import FloatArray

_BEFORE, _AFTER = 0.35, 0.8  # Seconds that a frame reaches from its QRS complex.
_LEAD_IN = 0.35  # Share of the interval between two beats that belongs to the second.
_FADE = 0.08  # s
EMPTY_VOTE = 0.03  # Weight of an all-zero partner, which stands in when there is no other.


def cut(rows: FloatArray, starts: FloatArray, length: int, *, cubic: bool) -> FloatArray:
    """Return frames of shape (n_rows, n_starts, length), which are zero outside the rows."""
    frames = np.zeros((len(rows), len(starts), length))
    resample.cut_frames(np.ascontiguousarray(rows), starts, cubic, frames)
    return frames


class BeatFrames:
    """Moves rows of shape (n_rows, n_times) to one frame per beat, and back.

    Neighbouring frames overlap. `shares` says how much of each sample belongs to each beat,
    and `present` is the same but zero where a frame reaches outside the signal.
    Waveforms move by cubic interpolation; weights and variances move by linear interpolation,
    which keeps them positive.
    """

    def __init__(self, positions: FloatArray, n_times: int, fs: float) -> None:
        self.n_times = n_times
        self.starts = positions - _BEFORE * fs
        self.length = math.ceil((_BEFORE + _AFTER) * fs)
        self.times = np.arange(self.length) / fs - _BEFORE
        self.shares = _share_out(positions / fs, self.times)
        self.present = self.cut_levels(np.ones((1, n_times))) * self.shares

    def cut(self, waves: FloatArray) -> FloatArray:
        """Return the frames of waveforms."""
        return cut(waves, self.starts, self.length, cubic=True)

    def cut_levels(self, levels: FloatArray) -> FloatArray:
        """Return the frames of weights or variances."""
        return cut(levels, self.starts, self.length, cubic=False)

    def join(self, frames: FloatArray) -> FloatArray:
        """Return waveforms from their frames; they are zero far from any beat."""
        return self._join(frames, cubic=True)

    def join_levels(self, frames: FloatArray) -> FloatArray:
        """Return weights or variances from their frames."""
        return self._join(frames, cubic=False)

    def mean(self, frames: FloatArray, votes: FloatArray) -> FloatArray:
        """Return waveforms in which beat i is the mean of all frames j, weighted by votes[i, j]."""
        return self.join(votes @ (self.present * frames) / (votes @ self.present + EMPTY_VOTE))

    def count(self, votes: FloatArray) -> FloatArray:
        """Return the sum of the votes behind `mean` at each sample."""
        return self.join_levels(votes @ self.present)[0]

    def _join(self, frames: FloatArray, *, cubic: bool) -> FloatArray:
        rows = np.zeros((len(frames), self.n_times))
        resample.add_frames(frames * self.shares, self.starts, cubic, rows)
        return rows


def _share_out(beats: FloatArray, times: FloatArray) -> FloatArray:
    """Return each beat's share at `times` from it, fading from one beat to the next."""
    if not len(beats):
        return np.zeros((0, len(times)))
    intervals = np.diff(beats)
    usual = np.median(intervals) if len(intervals) else _BEFORE + _AFTER
    intervals = np.concatenate([[max(usual, beats[0])], intervals, [usual]])[:, None]
    lead_in = np.minimum(_LEAD_IN * intervals, _BEFORE - _FADE / 2)
    ends = np.minimum(intervals - lead_in, _AFTER - _FADE / 2)
    rising = np.clip((times + lead_in[:-1]) / _FADE + 0.5, 0, 1)
    return rising * np.clip((ends[1:] - times) / _FADE + 0.5, 0, 1)
