"""Selectors that judge a mode by how fast it oscillates."""

from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy.signal import fftconvolve

from skemd._core.params import FS, NON_NEGATIVE, POSITIVE
from skemd._utils.typing import BoolArray, FloatArray
from skemd.selection._base import Selector

_ROUNDING = 1e-12  # Of the autocorrelation by FFT, relative to its peak.


class AutocorrelationSelector(Selector):
    """Drop the leading IMFs whose autocorrelation has a narrow central lobe (Xu et al. 2017).

    The first IMF that is wide enough, all after it and the residue are kept. The dropped IMFs
    hold part of the QRS complex too, so the paper thresholds them instead: pass this selector
    to a thresholder as `passthrough`.

    Parameters
    ----------
    fs : float
        Sampling rate in Hz.
    max_width : float, default=0.05
        Width in seconds below which a leading IMF counts as noisy.

    Attributes
    ----------
    n_features_in_, n_modes_in_ : int
        Samples and modes per signal at `fit`.

    Notes
    -----
    The paper reads the width off a plot. Here it is the distance between the first minima on
    either side of lag 0, which for a tone is its period.

    Examples
    --------
    >>> import numpy as np
    >>> from skemd import AutocorrelationSelector
    >>> modes = np.sin(2 * np.pi * np.array([[[60], [10], [0.1]]]) * np.arange(3600) / 360)
    >>> AutocorrelationSelector(fs=360).fit(modes).get_support(modes)
    array([[False,  True,  True]])
    """

    _rules: ClassVar = {"fs": FS, "max_width": POSITIVE}

    def __init__(self, *, fs: float, max_width: float = 0.05) -> None:
        self.fs = fs
        self.max_width = max_width

    def get_widths(self, X: ArrayLike) -> FloatArray:
        """Return the width of the central lobe of each mode's autocorrelation.

        Parameters
        ----------
        X : array-like of shape (..., n_modes, n_times)
            Modes.

        Returns
        -------
        ndarray of shape (..., n_modes)
            In seconds; 0 for an empty slot, and infinite where there is no minimum.
        """
        return self._map_rows(self._widths, X)

    def _widths(self, rows: FloatArray) -> FloatArray:
        return np.array([2 * _first_minima(modes) / self.fs for modes in rows])

    def _support(self, rows: FloatArray) -> BoolArray:
        wide = self._widths(rows) >= self.max_width
        wide[:, -1] = True
        return np.logical_or.accumulate(wide, axis=1)


class ZCRSelector(Selector):
    """Drop the modes, residue included, that rarely cross zero (Xu et al. 2017).

    This removes baseline wander, and the offset with it.

    Parameters
    ----------
    fs : float
        Sampling rate in Hz.
    min_rate : float, default=1.5
        Crossings per second below which a mode is dropped.

    Attributes
    ----------
    n_features_in_, n_modes_in_ : int
        Samples and modes per signal at `fit`.

    Notes
    -----
    A cycle has two crossings, so the default cuts at about 0.75 Hz. The paper's text says
    1.5 Hz, but its Table 1 counts crossings.

    Examples
    --------
    >>> import numpy as np
    >>> from skemd import ZCRSelector
    >>> modes = np.cos(2 * np.pi * np.array([[[7], [0.3]]]) * np.arange(3600) / 360)
    >>> selector = ZCRSelector(fs=360).fit(modes)
    >>> selector.get_rates(modes), selector.get_support(modes)
    (array([[14. ,  0.6]]), array([[ True, False]]))
    """

    _rules: ClassVar = {"fs": FS, "min_rate": NON_NEGATIVE}

    def __init__(self, *, fs: float, min_rate: float = 1.5) -> None:
        self.fs = fs
        self.min_rate = min_rate

    def _check_params(self) -> None:
        super()._check_params()
        if self.min_rate >= self.fs:
            raise ValueError(
                f"At fs={self.fs!r} no mode can cross zero min_rate={self.min_rate!r} times in a "
                "unit of time, so ZCRSelector would drop them all. Lower min_rate."
            )

    def get_rates(self, X: ArrayLike) -> FloatArray:
        """Return the zero-crossing rate of each mode. Touching zero is not a crossing.

        Parameters
        ----------
        X : array-like of shape (..., n_modes, n_times)
            Modes.

        Returns
        -------
        ndarray of shape (..., n_modes)
            Crossings per second.
        """
        return self._map_rows(self._rates, X)

    def _rates(self, rows: FloatArray) -> FloatArray:
        crossings = [[np.count_nonzero(np.diff(m[m != 0] > 0)) for m in modes] for modes in rows]
        return np.array(crossings, dtype=np.float64) * self.fs / rows.shape[-1]

    def _support(self, rows: FloatArray) -> BoolArray:
        return self._rates(rows) >= self.min_rate


def _first_minima(modes: FloatArray) -> FloatArray:
    """Return the first lag, in samples, after which each autocorrelation stops falling."""
    n_times = modes.shape[-1]
    correlation = fftconvolve(modes, modes[:, ::-1], axes=-1)[:, n_times - 1 :]
    stopped = np.diff(correlation, append=np.inf) >= -_ROUNDING * correlation[:, :1]
    lags = stopped.argmax(axis=-1)
    return np.where((lags == n_times - 1) & modes.any(axis=-1), np.inf, lags)
