"""Distortion weighted by the energy of each wavelet band."""

from collections.abc import Iterator

import numpy as np
import pywt
from numpy.typing import ArrayLike

from skemd._utils.typing import FloatArray
from skemd.metrics._rows import check_alike, summarise, takes_lists

_WAVELET, _LEVELS = "bior4.4", 5


@takes_lists
def wedd(
    y_true: ArrayLike, y_pred: ArrayLike, *, remove_mean: bool = False, average: bool = True
) -> float | FloatArray:
    """Wavelet energy-based diagnostic distortion (Manikandan and Dandapat 2007). Lower is better.

    It is the sum of the PRDs of the six bands of a five-level "bior4.4" transform, each weighted
    by its share of the energy of `y_true`. An error counts little in a band that holds little of
    the ECG, so fast noise costs less than in `prd`. The bands are fractions of the sampling
    rate: compare figures at one rate only.

    Parameters
    ----------
    y_true, y_pred : array-like of shape (..., n_times)
        The clean and the denoised signals. One signal may be a 1-D array.
    remove_mean : bool, default=False
        Whether to take each signal's own mean off first. Otherwise an offset gives most of the
        weight to the slowest band.
    average : bool, default=True
        Whether to return the mean over signals, or one value for each.

    Returns
    -------
    float or ndarray of shape (...)
        In percent. A reference with no power gives NaN and a warning, and is left out of the
        average.

    Examples
    --------
    >>> import numpy as np
    >>> from skemd.metrics import prd, wedd
    >>> clean = np.sin(np.arange(3600) / 30)
    >>> noisy = clean + np.random.default_rng(0).normal(0, 0.1, 3600)
    >>> round(prd(clean, noisy)), round(wedd(clean, noisy)), round(wedd(clean, 0.9 * clean))
    (14, 3, 10)
    """
    true, pred = check_alike(y_true=y_true, y_pred=y_pred, remove_mean=remove_mean)
    peak = np.abs(true).max(axis=-1, keepdims=True)
    unit = np.where(peak > 0, peak, np.nan)
    signal, error = (np.array([*_band_energies(x / unit)]) for x in (true, pred - true))
    # Share times PRD, in a form that an empty band cannot make undefined.
    values = 100 * np.sqrt(signal * error).sum(axis=0) / signal.sum(axis=0)
    return summarise(values, average=average, undefined="WEDD is undefined: y_true has no power")


def _band_energies(approximation: FloatArray) -> Iterator[FloatArray]:
    for _ in range(_LEVELS):
        approximation, detail = pywt.dwt(approximation, _WAVELET)
        yield np.square(detail).sum(axis=-1)
    yield np.square(approximation).sum(axis=-1)
