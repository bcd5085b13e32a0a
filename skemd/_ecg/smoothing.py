"""Filters, running statistics and soft decisions along the last axis, for every stage."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from skemd._ecg.statistics import TINY
from skemd._kernels.ecg import running, series
from skemd._utils.typing import FloatArray, IntArray

_LOUDER = 0.1  # Noise can hide so much of a right fit by chance.


def as_rows(values: FloatArray) -> FloatArray:
    """Return the contiguous 2-D array that kernels take. It may share memory."""
    rows = np.ascontiguousarray(values, dtype=np.float64).reshape(-1, values.shape[-1])
    return rows if rows.flags.writeable else rows.copy()


def low_pass(values: FloatArray, cutoff: float, fs: float) -> FloatArray:
    """Run a second-order Butterworth low-pass forwards and backwards."""
    k = math.tan(math.pi * min(cutoff / fs, 0.49))
    gain = 1 / (1 + math.sqrt(2) * k + k * k)
    feedback = 2 * (1 - k * k) * gain, (math.sqrt(2) * k - 1 - k * k) * gain
    margin = min(int(1.5 * fs / cutoff) + 4, 2 * values.shape[-1])
    out = np.empty(values.shape)
    running.low_pass(as_rows(values), k * k * gain, *feedback, margin, as_rows(out))
    return out


def high_pass(values: FloatArray, cutoff: float, fs: float) -> FloatArray:
    """Return what `low_pass` removes."""
    slow = low_pass(values, cutoff, fs)
    return np.subtract(values, slow, out=slow)


def block_means(a: FloatArray, b: FloatArray, hop: int) -> FloatArray:
    """Return the mean of `a * b` in each block of `hop` samples."""
    out = np.zeros((*a.shape[:-1], -(-a.shape[-1] // hop)))
    running.block_means(as_rows(a), as_rows(b), hop, as_rows(out))
    return out


def expand(blocks: FloatArray, hop: int, n_times: int) -> FloatArray:
    """Return samples on the lines that join the centres of blocks."""
    out = np.empty((*blocks.shape[:-1], n_times))
    running.expand(as_rows(blocks), hop, as_rows(out))
    return out


def local_mean(values: FloatArray, width: ArrayLike) -> FloatArray:
    """Average under a triangle that is `width` samples wide at half height, for each row."""
    widths, out = np.empty((*values.shape[:-1], 1)), np.empty(values.shape)
    widths[...] = np.minimum(np.maximum(width, 1), values.shape[-1])
    running.local_mean(as_rows(values), widths.ravel(), as_rows(out))
    return out


def project(values: FloatArray, basis: FloatArray) -> FloatArray:
    """Return `values @ basis.T`, with the same bits in any batch and on any number of threads."""
    out = np.empty((*values.shape[:-1], len(basis)))
    series.project(as_rows(values), as_rows(basis), as_rows(out))
    return out


def group_maximum(values: FloatArray, groups: IntArray) -> FloatArray:
    """Give each row the largest of its group's values, which are not negative."""
    largest = np.zeros(values.shape)
    np.maximum.at(largest, groups, values)
    return largest[groups]


def exceeds(value: ArrayLike, limit: ArrayLike) -> FloatArray:
    """Decide softly: near 0 well below a positive `limit`, a half at it, near 1 well above."""
    ratio = np.square(np.divide(value, limit))
    return ratio / (1 + ratio)


def ramp(value: ArrayLike, low: float, high: float) -> FloatArray:
    """Return 0 up to `low` and 1 from `high` on, with a line between."""
    return np.minimum(np.maximum(np.subtract(value, low) / (high - low), 0), 1)


def safe_share(energy: FloatArray, product: FloatArray, fit_energy: FloatArray) -> FloatArray:
    """Return the share of a fit, from 0 to 1, that a signal can lose without getting louder.

    The arguments are local means of signal², signal · fit and fit². The share is that of least
    squares plus a margin, with which the result has at most 1 + `_LOUDER` times the energy.
    """
    fit_energy = np.abs(fit_energy) + TINY
    margin = np.sqrt(_LOUDER * np.abs(energy) * fit_energy)
    return np.clip((product + margin + TINY) / fit_energy, 0, 1)


class Grid:
    """Blocks of samples at about `rate` Hz, for what changes slowly, such as energies."""

    def __init__(self, usable: FloatArray, fs: float, rate: float) -> None:
        self.n_times = usable.shape[-1]
        self.hop = max(int(fs / rate + 0.5), 1)
        self.rate = fs / self.hop
        self.usable = block_means(usable, usable, self.hop)
        self.is_usable = self.usable > 0.6
        self._usable_blocks: tuple[FloatArray, FloatArray] | None = None

    def blocks(self, values: FloatArray) -> FloatArray:
        """Return the mean of each block of samples."""
        return block_means(values, np.ones(values.shape), self.hop)

    def expand(self, blocks: FloatArray) -> FloatArray:
        """Return samples from blocks."""
        return expand(blocks, self.hop, self.n_times)

    def energy(self, values: FloatArray, seconds: ArrayLike) -> FloatArray:
        """Return the local mean square of samples."""
        return self.mean(block_means(values, values, self.hop), seconds)

    def mean(self, blocks: FloatArray, seconds: ArrayLike) -> FloatArray:
        """Return the local mean of blocks."""
        return local_mean(blocks, np.multiply(seconds, self.rate))

    def median(self, blocks: FloatArray, seconds: float) -> FloatArray:
        """Return the running median of smooth, positive rows, reaching over what is not usable."""
        width, n_blocks = float(seconds * self.rate), blocks.shape[-1]
        hop = max(int(width / 5), 1)
        medians = np.empty((len(blocks), -(-n_blocks // hop)))
        if self._usable_blocks is None:
            places = np.argsort(~self.is_usable, kind="stable").astype(np.float64)
            self._usable_blocks = places, np.cumsum(self.is_usable, axis=-1, dtype=np.float64)
        running.local_median(as_rows(blocks), *self._usable_blocks, width, hop, medians)
        return np.abs(expand(medians, hop, n_blocks))


def stretch(blocks: NDArray, n_blocks: int) -> NDArray:
    """Move a slowly varying value to a grid of another size."""
    return blocks[..., (2 * np.arange(n_blocks) + 1) * blocks.shape[-1] // (2 * n_blocks)]
