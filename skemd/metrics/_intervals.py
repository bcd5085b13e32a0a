"""How far denoising has moved the PR, QRS and QT intervals."""

import numpy as np
from numpy.typing import ArrayLike

from skemd._core.params import FS, check_ecg_rate
from skemd._core.scalars import python_numbers
from skemd._ecg.analysis import Analysis, analyse
from skemd._ecg.statistics import nanmedian
from skemd._ecg.waves import INTERVALS
from skemd._utils.typing import FloatArray
from skemd.metrics._rows import check_alike, summarise, takes_lists

_SAME_BEAT = 0.15  # s of a human's beat.


@takes_lists
@python_numbers
def qt_error(
    y_true: ArrayLike, y_pred: ArrayLike, *, fs: float, average: bool = True
) -> float | FloatArray:
    """Milliseconds by which the QT intervals of `y_pred` differ from those of `y_true`.

    `skemd.find_waves` marks each signal on its own. The error is the median over the beats of the
    absolute difference. A beat whose wave is found in `y_true` and lost in `y_pred` counts with
    its whole interval, so erasing a wave never lowers the error.

    Parameters
    ----------
    y_true, y_pred : array-like of shape (..., n_times)
        The clean and the denoised signals. One signal may be a 1-D array.
    fs : float
        Sampling rate in Hz.
    average : bool, default=True
        Whether to return the mean over signals, or one value for each.

    Returns
    -------
    float or ndarray of shape (...)
        A signal whose `y_true` has no such interval gives NaN and a warning, and is left out of
        the average.

    Examples
    --------
    >>> from skemd.datasets import make_ecg
    >>> from skemd.metrics import qt_error
    >>> heart = {"fs": 500, "heart_rate": 60, "diversity": 0, "random_state": 0}
    >>> early, late = (make_ecg(waves={"T": (0.3, at, 0.05)}, **heart) for at in (0.28, 0.32))
    >>> round(qt_error(early.signals, late.signals, fs=500), -1)
    40.0
    """
    return _interval_error("qt", y_true, y_pred, fs, average)


@takes_lists
@python_numbers
def qrs_error(
    y_true: ArrayLike, y_pred: ArrayLike, *, fs: float, average: bool = True
) -> float | FloatArray:
    """Milliseconds by which the QRS durations of `y_pred` differ from those of `y_true`.

    Parameters
    ----------
    y_true, y_pred, fs, average
        As in `qt_error`, which describes the measure.

    Returns
    -------
    float or ndarray of shape (...)
        The error, or NaN and a warning for a signal without beats.

    Examples
    --------
    >>> from skemd.datasets import make_ecg
    >>> from skemd.metrics import qrs_error
    >>> clean = make_ecg(fs=500, random_state=0).signals
    >>> qrs_error(clean, clean, fs=500)
    0.0
    """
    return _interval_error("qrs", y_true, y_pred, fs, average)


@takes_lists
@python_numbers
def pr_error(
    y_true: ArrayLike, y_pred: ArrayLike, *, fs: float, average: bool = True
) -> float | FloatArray:
    """Milliseconds by which the PR intervals of `y_pred` differ from those of `y_true`.

    Parameters
    ----------
    y_true, y_pred, fs, average
        As in `qt_error`, which describes the measure.

    Returns
    -------
    float or ndarray of shape (...)
        The error, or NaN and a warning for a signal without P waves.

    Examples
    --------
    >>> from skemd.datasets import make_ecg
    >>> from skemd.metrics import pr_error
    >>> clean = make_ecg(fs=500, random_state=0).signals
    >>> pr_error(clean, clean, fs=500)
    0.0
    """
    return _interval_error("pr", y_true, y_pred, fs, average)


def _interval_error(
    name: str, y_true: ArrayLike, y_pred: ArrayLike, fs: float, average: bool
) -> float | FloatArray:
    FS.check("fs", fs)
    check_ecg_rate(fs)
    both = check_alike(y_true=y_true, y_pred=y_pred, remove_mean=False)
    true, pred = (analyse(list(x.reshape(-1, 1, x.shape[-1])), fs, waves=True) for x in both)
    errors = [_compare(name, *pair) for pair in zip(true, pred, strict=True)]
    undefined = f"The error is undefined: y_true shows no {name.upper()} interval"
    return summarise(np.reshape(errors, both[0].shape[:-1]), average=average, undefined=undefined)


def _compare(name: str, true: Analysis, pred: Analysis) -> float:
    start, stop = INTERVALS[name]
    expected, found = (each.waves[:, stop] - each.waves[:, start] for each in (true, pred))
    # A stray mark or two are no P waves, and would stand for the whole signal.
    if 4 * np.count_nonzero(~np.isnan(expected)) <= len(expected):
        return np.nan
    places, reach = np.append(pred.beats, np.inf), _SAME_BEAT * true.fs / true.time_scale
    partners = np.searchsorted(places, true.beats - reach)
    found = np.where(places[partners] <= true.beats + reach, np.append(found, 0)[partners], 0)
    return float(1000 * nanmedian(np.abs(np.nan_to_num(found) - expected)) / true.fs)
