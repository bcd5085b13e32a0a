"""Removal of mains hum by fitting it, which leaves the QRS complex as it is."""

import functools
from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from skemd._core.params import FS, NONE, Rule, integer, number
from skemd._core.scoring import DenoiserMixin
from skemd._core.step import Step
from skemd._core.windows import fade_in, map_windows
from skemd._utils.typing import FloatArray


class MainsCanceller(DenoiserMixin, Step):
    """Find mains hum and subtract it; a signal without hum comes back unchanged.

    The hum is fitted between the QRS complexes, as a sinusoid whose amplitude and phase drift no
    more than the data show. Unlike a notch filter, this neither rings after a QRS complex nor
    takes the complex's own energy at that frequency.

    Parameters
    ----------
    fs : float
        Sampling rate in Hz.
    frequency : float, optional
        Nominal frequency in Hz, 10 or more; the hum may lie 1 Hz to either side. By default each
        row is searched at 50 and 60 Hz, and then from 44 to 67 Hz, because a device's clock may
        be off.
    n_harmonics : int, default=7
        Highest multiple of the hum to remove; 1 is the hum alone. Each is removed only if it
        shows in the spectrum, at its alias if it lies above ``fs / 2``.

    Notes
    -----
    Rows are searched 12 s at a time, so the hum may come, go and drift. Rows under 0.25 s are
    left alone, and so are harmonics without their fundamental, and aliases below 0.6 times the
    nominal frequency.

    Examples
    --------
    >>> import numpy as np
    >>> from skemd import MainsCanceller
    >>> from skemd.datasets import make_ecg
    >>> ecg = make_ecg(fs=360, random_state=0).signals
    >>> hum = 0.3 * np.sin(2 * np.pi * 50.2 * np.arange(3600) / 360)
    >>> bool(np.abs(MainsCanceller(fs=360).fit_transform(ecg + hum) - ecg).max() < 0.005)
    True
    >>> np.array_equal(MainsCanceller(fs=360).fit_transform(ecg), ecg)
    True
    """

    _rules: ClassVar[Mapping[str, Rule]] = {
        "fs": FS,
        "frequency": NONE | number(10),
        "n_harmonics": integer(1),
    }

    def __init__(self, *, fs: float, frequency: float | None = None, n_harmonics: int = 7) -> None:
        self.fs = fs
        self.frequency = frequency
        self.n_harmonics = n_harmonics

    def _transform(self, rows: FloatArray) -> FloatArray:
        # Imported here, so that other filters need no Numba.
        from skemd._ecg.chain import Settings, find_hum_alone
        from skemd._ecg.window import window_samples

        settings = Settings(
            float(self.fs), mains=True, mains_frequency=self.frequency, n_harmonics=self.n_harmonics
        )
        find, hum = functools.partial(find_hum_alone, settings), np.zeros(rows.shape)
        for row, window, found in map_windows(
            find, list(rows[:, None]), window_samples(settings.fs)
        ):
            fade_in(hum[row], found[0], window)
        return rows - hum
