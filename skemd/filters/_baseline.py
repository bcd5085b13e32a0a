"""Removal of baseline wander that leaves the slow part of each beat alone."""

import functools
from collections.abc import Mapping
from typing import ClassVar

from skemd._base import ArrayTransformer
from skemd._ecg.windows import noise_by_window
from skemd._params import FS, NON_NEGATIVE, Rule
from skemd._typing import FloatArray

_WINDOW = 30.0  # s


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
        holds near 0.25 Hz; it is half as large below 0.15 Hz, three times above 0.5 Hz. With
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
        from skemd.filters._wander import find_baseline  # Here, so that others need no Numba.

        estimate = functools.partial(find_baseline, fs=float(self.fs), tolerance=self.tolerance)
        result = rows.copy()
        for row in result:
            row -= noise_by_window(estimate, row, _WINDOW * self.fs)
        return result
