"""Frequency bands to shrink: wavelet octaves, or the modes of any decomposer."""

import functools
from typing import NamedTuple

import numpy as np
import pywt
from scipy import fft

from skemd._core.bands import are_variational
from skemd._ecg.smoothing import TINY, as_rows
from skemd._kernels.ecg.bands import split_octaves
from skemd._utils.typing import FloatArray, IntArray

_SLOWEST = 1.3  # Hz; slower bands are left to baseline removal.
_BINS_PER_OCTAVE = 3
_N_OCTAVES = 12
_LOWEST_EDGE = 28.0  # Hz
_FAINTEST = 0.004  # Of the ECG's power.
_CLIFF = 0.01  # The fall in power within half an octave.


class Bands(NamedTuple):
    """The bands that are fast enough to shrink, fastest first."""

    slots: IntArray
    centres: FloatArray  # Hz
    limits: FloatArray  # Hz, rising.
    passed: FloatArray  # The variance that white noise of variance 1 leaves in each, up to these.

    def white_shares(self, edges: FloatArray) -> FloatArray:
        """Return what each band holds of white noise that ends at each of `edges`."""
        return np.array([np.interp(edges, self.limits, each) for each in self.passed]) + TINY


def find_edges(leads: FloatArray, fs: float) -> FloatArray:
    """Return where each lead's spectrum falls off a cliff, as after upsampling; else at fs / 2."""
    n_bins = max(int(8 * np.log2(fs / 2 / _LOWEST_EDGE)), 0)
    limits = fs / 2 * 2 ** (np.arange(-n_bins, 1) / 8)
    starts = (limits * 2 / fs * leads.shape[1]).astype(int)
    if n_bins < 5 or starts[1] - starts[0] < 8:
        return np.full(len(leads), fs / 2)
    spectra = np.square(fft.dct(leads))
    power = np.add.reduceat(spectra, starts[:-1], axis=1) / np.diff(starts) + TINY
    beyond = np.maximum.accumulate(power[:, ::-1], axis=1)[:, ::-1]
    is_cliff = beyond[:, np.minimum(np.arange(n_bins) + 4, n_bins - 1)] < _CLIFF * power
    # The spectrum of a clean ECG ends too, but not from the height of noise that matters.
    ecg = spectra[:, int(2 * _SLOWEST / fs * leads.shape[1]) + 1 :].sum(axis=1, keepdims=True)
    is_cliff &= power * starts[:-1] > _FAINTEST * ecg
    top = is_cliff.argmax(axis=1)
    levels = np.minimum(power / power[np.arange(len(leads)), top, None], 1)
    n_filled = (levels * (np.arange(n_bins) >= top[:, None])).sum(axis=1)
    return np.where(is_cliff.any(axis=1), limits[top] * 2 ** (n_filled / 8), fs / 2)


def octaves(rows: FloatArray, wavelet: str, n_bands: int) -> FloatArray:
    """Return the first bands of `WaveletDecomposer`, as (band, row, time)."""
    bands = np.empty((n_bands, *rows.shape))
    split_octaves(as_rows(rows), _low_pass_taps(wavelet), bands)
    return bands


def describe_octaves(wavelet: str, fs: float, slowest: float) -> Bands:
    """Describe the octaves of a wavelet that lie above `slowest` Hz."""
    centres, limits, passed = _measure_octaves(wavelet)
    slots = np.flatnonzero(fs * centres >= max(slowest, _SLOWEST))
    return Bands(slots, fs * centres[slots], fs * limits, passed[slots])


@functools.cache
def _low_pass_taps(wavelet: str) -> FloatArray:
    filters = pywt.Wavelet(wavelet)
    taps = np.convolve(filters.dec_lo, filters.rec_lo)
    return taps / taps.sum()


@functools.cache
def _measure_octaves(wavelet: str) -> tuple[FloatArray, FloatArray, FloatArray]:
    taps, n_bins = _low_pass_taps(wavelet), 2 ** (_N_OCTAVES + 3)
    response, bins = np.abs(fft.fft(taps, 2 * n_bins)), np.arange(1, n_bins)
    passed = np.cumprod([response[(bins << k) % len(response)] for k in range(_N_OCTAVES)], axis=0)
    power = np.square(np.diff(passed, axis=0, prepend=1))
    frequencies = bins / len(response)
    centres = np.exp((power * np.log(frequencies)).sum(axis=1) / power.sum(axis=1))
    return (
        centres,
        frequencies[::-128][::-1],
        (power.cumsum(axis=1) / n_bins)[:, ::-128][:, ::-1].copy(),
    )


def describe_modes(modes: FloatArray, fs: float) -> Bands:
    """Measure the filter that would give each mode from their sum, whatever decomposer did.

    The last slot is a trend, and too slow to shrink, unless it holds what VMD left over.
    """
    n_times = modes.shape[1]
    spectra = fft.dct(modes, norm="ortho")[:, 1:]
    frequencies, total = np.arange(1, n_times) * (fs / 2 / n_times), spectra.sum(axis=0)
    bins = np.floor(_BINS_PER_OCTAVE * np.log2(np.arange(1, n_times) / n_times))
    _, starts, sizes = np.unique(bins, return_index=True, return_counts=True)
    gains = np.add.reduceat(spectra * total, starts, axis=1)
    gains /= np.add.reduceat(np.square(total), starts) + TINY
    passed = np.square(gains.clip(0, 1)) * sizes / n_times
    shares = passed.sum(axis=1) + TINY
    centres = np.exp((passed * np.log(frequencies[starts + sizes // 2])).sum(axis=1) / shares)
    is_fast = (centres >= _SLOWEST) & (shares > 1e3 * TINY)
    is_fast[-1] &= are_variational(modes)
    slots = np.flatnonzero(is_fast)
    slots = slots[np.argsort(-centres[slots], kind="stable")]
    limits = frequencies[starts + sizes - 1]
    return Bands(slots, centres[slots], limits, passed[slots].cumsum(axis=1))
