"""Removal of baseline wander that leaves the slow part of each beat alone."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np
from scipy import fft

from skemd._base import ArrayTransformer
from skemd._ecg.smoothing import clearly_exceeds, cosine_frequencies
from skemd._ecg.windows import noise_by_window
from skemd._params import FS, NON_NEGATIVE, Rule
from skemd._typing import FloatArray
from skemd.filters._wander import find_wander

_WINDOW = 30.0  # s
# The slower a variation, the surer it is wander: weights on its power below frequencies in Hz.
_EVIDENCE = ((4.0, 0.15), (1.0, 0.4), (0.1, np.inf))


class BaselineRemover(ArrayTransformer):
    """Remove baseline wander without bending the ST segment.

    A high-pass filter cannot tell wander from the slow part of a beat. This step first predicts
    each beat from those that resemble it, and estimates the wander from what is left, by a
    Wiener filter that adapts to the wander's spectrum, up to 4 Hz. It bridges beats that have no
    partner, such as a lone ventricular beat.

    The result has a mean of zero, like that of a high-pass filter. The exception is a signal
    that does not wander and whose baseline already lies at zero: it keeps its level.

    Parameters
    ----------
    fs : float
        Sampling rate in Hz.
    tolerance : float, default=0.25
        Wander whose standard deviation is under this share of the ECG's is left in. The share
        holds from 0.15 to 0.4 Hz; it is about half as large below and three times above. With
        0, wander and mean are always removed.

    Examples
    --------
    >>> from skemd import BaselineRemover
    >>> from skemd.datasets import add_noise, make_ecg
    >>> ecg = make_ecg(fs=360, random_state=0).signals
    >>> noisy = add_noise(ecg, "wander", share=1, fs=360, random_state=0)
    >>> error = BaselineRemover(fs=360).fit_transform(noisy) - ecg
    >>> bool(error.std() < 0.03 * (noisy - ecg).std())
    True
    """

    _rules: ClassVar[Mapping[str, Rule]] = {"fs": FS, "tolerance": NON_NEGATIVE}

    def __init__(self, *, fs: float, tolerance: float = 0.25) -> None:
        self.fs = fs
        self.tolerance = tolerance

    def _transform(self, rows: FloatArray) -> FloatArray:
        result = rows.copy()
        for row in result:
            row -= noise_by_window(self._find_baseline, row, _WINDOW * self.fs)
        return result

    def _find_baseline(self, signal: FloatArray) -> FloatArray:
        mean = signal.mean()
        wander, power = find_wander(signal - mean, float(self.fs))
        share = 1.0
        if self.tolerance:
            size = np.sqrt(_weighted_power(wander, self.fs) / power)
            share = float(clearly_exceeds(min(size / self.tolerance, 1e3) ** 3, 1))
        return share * wander + (share if _rests_on_zero(signal) else 1) * mean


def _weighted_power(wander: FloatArray, fs: float) -> float:
    frequencies = cosine_frequencies(len(wander), fs)
    weights = sum(weight / (1 + (frequencies / below) ** 8) for weight, below in _EVIDENCE)
    return float(np.mean(weights * np.square(fft.dct(wander, norm="ortho"))))


def _rests_on_zero(signal: FloatArray) -> bool:
    """Tell whether the mean can be that of waves that rise, or fall, from a baseline at zero."""
    upright = signal * np.sign(signal.mean())
    low, median = np.quantile(upright, [0.05, 0.5])
    return bool(low <= 0 and median < upright.mean())
