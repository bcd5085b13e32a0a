"""Telling when the noise ends below the top of the spectrum, where its level is usually read."""

from collections.abc import Iterable

import numpy as np
import pywt

from skemd._utils.typing import FloatArray
from skemd.thresholding._noise import robust_std

ROWS_TO_JUDGE = 4
_SAMPLES_TO_JUDGE = 2**14
_WAVELET, _DEPTH = pywt.Wavelet("sym8"), 5
# A level that holds less than this share of the next coarser one lies beyond a filter's edge.
_EMPTY_SHARE = 0.07
_STEPS = (2.5, 6.0)  # Up to the noise, over one level and over two. White noise has 1.
_FLAT = 1.8  # From there to the next level. An ECG and muscle noise keep rising.
_GAUSSIAN = 2.2  # The 80th percentile of magnitudes over the median: 1.9 for noise, more for waves.
_STRONG = 0.1  # Of the signal's standard deviation. Most recorders cut off some weaker noise.
_OVERLOOKED = 0.5  # Of the noise's standard deviation.


def has_empty_top(signals: FloatArray) -> bool:
    """Tell whether nothing is left at the finest level of any signal that varies."""
    sample = signals[:ROWS_TO_JUDGE, :_SAMPLES_TO_JUDGE]
    if pywt.dwt_max_level(sample.shape[1], _WAVELET) < 4:
        return False
    sizes = np.array([robust_std(detail) for detail in _details(sample, 4)])
    is_edge = sizes[:-1] < _EMPTY_SHARE * sizes[1:]
    varies = np.ptp(sample, axis=1) > 0
    return bool(varies.any() and is_edge[:, varies].any(axis=0).all())


def overlooks_noise(signals: FloatArray, assumed: Iterable[float] | None = None) -> bool:
    """Tell whether most signals hold upsampled noise far above the `assumed` standard deviations.

    By default those are the ones of the finest wavelet level.
    """
    sample, levels = signals[:ROWS_TO_JUDGE], []
    for signal in sample:
        levels.append(_upsampled_noise(signal))
        if 2 * levels.count(0) >= len(sample):  # The others could not make a majority.
            return False
    found = np.array(levels)
    if assumed is not None:
        found[np.fromiter(assumed, float, len(found)) > _OVERLOOKED * found] = 0
    return bool(np.mean(found > 0) > 0.5)


def _upsampled_noise(signal: FloatArray) -> float:
    """Return the standard deviation of strong, flat noise that stops short of the top, or 0."""
    signal = signal[:_SAMPLES_TO_JUDGE]
    extent = np.ptp(signal)
    if pywt.dwt_max_level(len(signal), _WAVELET) < _DEPTH or not extent:
        return 0.0
    signal = signal / extent
    details = _details(signal, _DEPTH)
    sizes = [robust_std(detail) for detail in details]
    for level in range(1, _DEPTH - 1):
        std = sizes[level] / np.sqrt(2**level)
        if (
            sizes[level] > _STEPS[level > 1] * sizes[max(level - 2, 0)]
            and sizes[level + 1] < _FLAT * sizes[level]
            and std > _STRONG * signal.std()
            and _is_gaussian(details[level])
        ):
            return float(std * extent)
    return 0.0


def _is_gaussian(values: FloatArray) -> bool:
    median, high = np.quantile(np.abs(values), [0.5, 0.8])
    return bool(high < _GAUSSIAN * median)


def _details(signals: FloatArray, depth: int) -> list[FloatArray]:
    """Return the levels of detail, finest first. PyWavelets refuses some read-only arrays."""
    return pywt.wavedec(signals.copy(), _WAVELET, level=depth)[:0:-1]
